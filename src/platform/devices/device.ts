import * as z from 'zod';
import { description, id, identifier, name, tagMap } from '../base/fields.ts';
import type { Tag } from '../base/query-language.ts';
import type { Stamps } from '../base/resource-store.ts';

const attribute = z.strictObject({
  name: identifier,
  dataType: z.enum(['number', 'string', 'boolean', 'gps', 'blob']),
  description: description.optional(),
  contentType: z.string().max(64).optional(),
  attributeTags: tagMap.optional(),
});
export type Attribute = z.infer<typeof attribute>;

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
  tags: z
    .array(z.strictObject({ key: identifier, value: name }))
    .max(100)
    .optional(),
  attributes: z
    .array(attribute)
    .max(256)
    .refine((all) => new Set(all.map((each) => each.name)).size === all.length, 'must have unique names')
    .optional(),
  deviceClass: deviceClass.optional(),
  gatewayId: id.optional(),
  parentId: id.nullable().optional(),
  keepDuplicates: z.boolean().optional(),
});

export interface Device extends Stamps, z.infer<typeof deviceFields> {
  tags: Tag[];
  attributes: Attribute[];
  deviceClass: z.infer<typeof deviceClass>;
  connectionInfo: { connected: 0 | 1 | null; time?: string };
}
