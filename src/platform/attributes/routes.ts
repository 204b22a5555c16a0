import * as z from 'zod';
import { OR_DEVICE, reads, writes } from '../access/scopes.ts';
import { about } from '../audit-logs/audit.ts';
import { homeOf } from '../base/home.ts';
import { direction, pageOf } from '../base/lists.ts';
import { found, OK } from '../base/replies.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../base/route.ts';
import { type Attribute, attributeFields, type Device, MAX_ATTRIBUTES } from '../devices/device.ts';
import { reachedDevice } from '../devices/reach.ts';
import type { Platform } from '../platform.ts';
import { attributeOf, nameTaken, withAttribute, withEditedAttribute, withoutAttribute } from './edits.ts';

const LIST = '/devices/{deviceId}/attributes';
const ITEM = `${LIST}/{name}`;
const field = z.enum(['name', 'dataType']);
const reply = attributeFields.loose();

export const attributeRoutes: Route[] = [
  applicationRoute({
    method: 'GET',
    path: LIST,
    summary: "List a device's attributes",
    rule: reads('deviceAttributes.get', OR_DEVICE),
    query: z.object({
      sortField: field.default('name'),
      sortDirection: direction.default('asc'),
      filterField: field.or(z.literal('')).optional(),
      filter: z.string().max(255).optional(),
    }),
    reply: z.looseObject({ items: z.array(reply), count: z.int(), totalCount: z.int() }),
    async handle(input, platform) {
      const { application, query } = input;
      const device = await reachedDevice(input, platform);
      const { items, count, totalCount } = pageOf(
        device.attributes.map((attribute) => ({ ...attribute, id: attribute.name })),
        { ...query, filterField: query.filterField || 'name', page: 0, perPage: MAX_ATTRIBUTES },
      );
      const attributes = items.map(({ id: _, ...attribute }) => attribute);
      return {
        items: attributes,
        count,
        totalCount,
        ...query,
        applicationId: application.id,
        deviceId: device.id,
      };
    },
  }),
  applicationRoute({
    method: 'POST',
    path: LIST,
    summary: 'Add an attribute to a device',
    rule: writes('deviceAttributes.post'),
    changes: 'Device',
    body: attributeFields,
    status: 201,
    reply,
    async handle(input, platform) {
      const { application, id, body } = input;
      if (attributeOf(await reachedDevice(input, platform), body.name)) throw nameTaken(body.name);
      const device = await platform.deviceEditor.change(homeOf(application), id, (stored) =>
        withAttribute(stored, body),
      );
      return about(device, found(attributeOf(device, body.name), 'Attribute'));
    },
  }),
  applicationRoute({
    method: 'GET',
    path: ITEM,
    summary: "Read one of a device's attributes",
    rule: reads('deviceAttribute.get', OR_DEVICE),
    reply,
    handle: async (input, platform) => (await reachedAttribute(input, platform)).attribute,
  }),
  applicationRoute({
    method: 'PATCH',
    path: ITEM,
    summary: 'Change or rename an attribute',
    rule: writes('deviceAttribute.patch'),
    changes: 'Device',
    body: attributeFields.omit({ dataType: true }).partial(),
    reply,
    async handle(input, platform) {
      const { application, body } = input;
      const { device, attribute } = await reachedAttribute(input, platform);
      const { name: from } = attribute;
      const { name: to = from } = body;
      const edit = (stored: Device): Device =>
        withEditedAttribute(stored, from, (each) => ({ ...each, ...body }));
      const changed = await (to === from
        ? platform.deviceEditor.change(homeOf(application), device.id, edit)
        : platform.fleetOperations.renameAttribute(input, device, { from, to }, edit));
      return about(device, found(attributeOf(changed, to), 'Attribute'));
    },
  }),
  applicationRoute({
    method: 'DELETE',
    path: ITEM,
    summary: 'Remove an attribute, and its history',
    rule: writes('deviceAttribute.delete'),
    changes: 'Device',
    async handle(input, platform) {
      const { device, attribute } = await reachedAttribute(input, platform);
      await platform.deviceEditor.change(homeOf(input.application), device.id, (stored) =>
        withoutAttribute(stored, attribute.name),
      );
      return about(device, OK);
    },
  }),
];

async function reachedAttribute(
  input: Input & InApplication,
  platform: Platform,
): Promise<{ device: Device; attribute: Attribute }> {
  const { deviceId = '', name = '' } = input.params;
  const device = await reachedDevice({ ...input, id: deviceId }, platform);
  return { device, attribute: found(attributeOf(device, name), 'Attribute') };
}
