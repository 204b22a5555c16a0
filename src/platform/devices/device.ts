import * as z from 'zod';
import { AGGREGATIONS } from '../../history/queries/query.ts';
import { description, id, identifier, mapOf, name, tagMap, tagSelectors } from '../base/fields.ts';
import type { Tag } from '../base/query-language.ts';
import type { Stamps } from '../base/resource-store.ts';
import type { ConnectionFields } from '../connections/connection.ts';

/** Which of a system's children, and which attribute of theirs, go into one of its own. */
const childAttribute = z.strictObject({
  name: identifier,
  mode: z.enum(['all', 'whitelist', 'blacklist']),
  deviceIds: z.array(id).max(1000).optional(),
  deviceTags: tagSelectors.optional(),
});
const system = z.strictObject({
  aggregation: z.enum(AGGREGATIONS).exclude(['NONE', 'TIMEATVALUE']).optional(),
  // None of these aggregations has options. Older clients send an empty array.
  aggregationOptions: z.union([z.array(z.unknown()).max(0), mapOf(z.unknown())]).optional(),
  childAttributes: z.array(childAttribute).max(256).optional(),
});

export const MAX_TAGS = 100;
export const MAX_ATTRIBUTES = 256;

export const tag = z.strictObject({ key: identifier, value: name });
export const attributeFields = z.strictObject({
  name: identifier,
  dataType: z.enum(['number', 'string', 'boolean', 'gps', 'blob']),
  description: description.optional(),
  contentType: z.string().max(64).optional(),
  attributeTags: tagMap.optional(),
  system: system.optional(),
});
export type Attribute = z.infer<typeof attributeFields>;

export const deviceClass = z.enum([
  'standalone',
  'gateway',
  'peripheral',
  'floating',
  'edgeCompute',
  'system',
  'embedded',
]);
export const deviceFields = z.strictObject({
  name,
  description: description.optional(),
  tags: z.array(tag).max(MAX_TAGS).optional(),
  attributes: z
    .array(attributeFields)
    .max(MAX_ATTRIBUTES)
    .refine((all) => new Set(all.map((each) => each.name)).size === all.length, 'must have unique names')
    .optional(),
  deviceClass: deviceClass.optional(),
  gatewayId: id.optional(),
  parentId: id.nullable().optional(),
  /** Seconds between a system's reports. */
  systemInterval: z.int().min(5).max(3600).optional(),
  keepDuplicates: z.boolean().optional(),
});
export type DeviceFields = z.infer<typeof deviceFields>;

export interface Device extends Stamps, DeviceFields, ConnectionFields {
  tags: Tag[];
  attributes: Attribute[];
  deviceClass: z.infer<typeof deviceClass>;
}

export function isGateway({ deviceClass }: Pick<Device, 'deviceClass'>): boolean {
  return deviceClass === 'gateway' || deviceClass === 'edgeCompute';
}
