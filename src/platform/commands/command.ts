import * as z from 'zod';
import { bytesOf } from '../../support/units.ts';
import { name } from '../base/fields.ts';
import type { Stamps } from '../base/resource-store.ts';
import { timeForm } from '../base/times.ts';

const MAX_PAYLOAD_BYTES = 256 * 1024;

export const commandFields = z.strictObject({
  name,
  payload: z
    .unknown()
    .refine((payload) => bytesOf(payload ?? null) <= MAX_PAYLOAD_BYTES, 'is limited to 256 KB')
    .optional(),
  time: timeForm.optional(),
});
export type NewCommand = z.infer<typeof commandFields>;

export interface Command extends Stamps {
  name: string;
  payload?: unknown;
}
