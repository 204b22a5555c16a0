import * as z from 'zod';
import { validate } from '../../../../http/input.ts';
import { Refusal } from '../../../../support/refusal.ts';
import { id } from '../../../base/fields.ts';
import type { Device } from '../../../devices/device.ts';
import { selectDevices, selectorFields } from '../../../devices/selection.ts';
import * as field from '../../run/fields.ts';
import { entry } from '../../run/node-type.ts';
import { requireQuery } from './queries.ts';

export const idTemplates = z.array(z.string()).max(1000).optional();
export const tagTemplates = z
  .array(entry({ key: field.source, value: field.source }))
  .max(100)
  .optional();

interface Targets {
  ids?: string[];
  tags?: z.infer<typeof tagTemplates>;
  idsAtPath?: field.Field<unknown>;
  query?: field.Field<unknown>;
}

/** The union of the targets. Whatever comes out empty is an error, and never stands for every device. */
export function devicesField({
  ids = [],
  tags = [],
  idsAtPath,
  query,
}: Targets): field.Field<Promise<Device[]>> {
  const namedIds = ids
    .filter(Boolean)
    .map((deviceIds) => field.filledAndChecked({ deviceIds }, 'deviceIds', id));
  const namedTags = tags
    .filter((tag) => tag.key ?? tag.value)
    .map((tag) => ({
      key: tag.key === undefined ? undefined : field.filled(tag, 'key'),
      value: tag.value === undefined ? undefined : field.filled(tag, 'value'),
    }));
  if (namedIds.length + namedTags.length === 0 && !idsAtPath && !query) {
    throw new Refusal(400, 'name its devices by ids, tags, a path or a query');
  }
  return async (visit) => {
    const selector = validate(selectorFields, {
      deviceIds: [
        ...namedIds.map((deviceId) => deviceId(visit)),
        ...(idsAtPath ? [idsAtPath(visit)].flat() : []),
      ],
      deviceTags: namedTags.map(({ key, value }) => ({ key: key?.(visit), value: value?.(visit) })),
      deviceQuery: query && requireQuery(query(visit)),
    });
    const devices = await selectDevices(visit.services.devices, visit.home.applicationId, selector);
    if (devices.length === 0 && selector.deviceIds?.length) throw new Refusal(404, 'Device was not found');
    return devices;
  };
}
