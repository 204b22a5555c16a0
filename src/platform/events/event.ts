import * as z from 'zod';
import type { Source } from '../base/cause.ts';
import { description, id, name, tagMap } from '../base/fields.ts';
import type { Stamps } from '../base/resource-store.ts';
import { timeForm } from '../base/times.ts';

/** From the least severe. */
export const LEVELS = ['info', 'warning', 'error', 'critical'] as const;
export const eventState = z.enum(['new', 'acknowledged', 'resolved']);
export const eventFields = z.strictObject({
  level: z.enum(LEVELS),
  subject: name,
  state: eventState.optional(),
  message: description.optional(),
  data: z.unknown().optional(),
  deviceId: id.nullable().optional(),
  eventTags: tagMap.optional(),
  creationDate: timeForm.optional(),
});

export interface Event extends Stamps, Source, Omit<z.infer<typeof eventFields>, 'creationDate'> {
  deviceName?: string;
  updates: object[];
}
