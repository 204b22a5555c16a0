import * as z from 'zod';
import { description, identifier, name } from '../base/fields.ts';
import type { Stamps } from '../base/resource-store.ts';
import type { Owner } from '../organizations/organization.ts';

export const applicationFields = z.strictObject({
  name,
  description: z.string().max(1024).optional(),
  globals: z
    .array(z.strictObject({ key: identifier, json: z.string().min(1), description: description.optional() }))
    .max(100)
    .optional(),
});

export interface Application extends Stamps, z.infer<typeof applicationFields> {
  /** Where the record lies: its first owner's id. Ask `ownerOf` whose it is. */
  orgId: string;
  /** Absent until it is transferred. */
  ownerId?: string;
  ownerType: Owner['ownerType'];
  /** Set when its organization is deleted, shortly before it is. */
  isBeingDeleted?: true;
}

export function ownerOf({ orgId, ownerId = orgId, ownerType }: Application): Owner {
  return { ownerId, ownerType };
}
