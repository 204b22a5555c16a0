import * as z from 'zod';
import type { Request } from '../../http/messages.ts';
import { queryFlag } from '../base/fields.ts';
import type { Device } from './device.ts';
import { tagsByKey } from './selection.ts';

export const shapeFlags = z.object({ tagsAsObject: queryFlag, attributesAsObject: queryFlag });

export function isOn(flag: string, { query }: Request): boolean {
  return queryFlag.safeParse(query.get(flag)).data === true;
}

export function shown({ connectionTimes: _, ...device }: Device): Device {
  return device;
}

/** A device or a recipe, with its lists in the shape that the request's flags ask for. */
export function shaped(item: Pick<Device, 'tags' | 'attributes'>, request: Request): object {
  return {
    ...item,
    ...(isOn('tagsAsObject', request) && { tags: tagsByKey(item) }),
    ...(isOn('attributesAsObject', request) && {
      attributes: Object.fromEntries(item.attributes.map((attribute) => [attribute.name, attribute])),
    }),
  };
}
