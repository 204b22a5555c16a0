import * as z from 'zod';
import { description, identifier, name } from '../base/fields.ts';
import type { Stamps } from '../base/resource-store.ts';

export const applicationFields = z.strictObject({
  name,
  description: z.string().max(1024).optional(),
  globals: z
    .array(z.strictObject({ key: identifier, json: z.string().min(1), description: description.optional() }))
    .max(100)
    .optional(),
});

/** A user's one organization has the user's id. */
export interface Application extends Stamps, z.infer<typeof applicationFields> {
  orgId: string;
  ownerType: 'user' | 'organization';
}
