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
export type NewEvent = z.infer<typeof eventFields>;

export const eventPatch = eventFields
  .omit({ message: true, creationDate: true })
  .extend({ comment: description })
  .partial();
export type EventPatch = z.infer<typeof eventPatch>;

export interface Event extends Stamps, Source, Omit<NewEvent, 'creationDate'> {
  deviceName?: string;
  updates: EventUpdate[];
}

export interface EventUpdate extends Source {
  /** The same when the update is repeated. Updates stored by earlier releases have none. */
  id?: string;
  creationDate: string;
  comment?: string;
  data?: unknown;
  stateChange?: FieldChange<Event['state']>;
  levelChange?: FieldChange<Event['level']>;
  subjectChange?: FieldChange<string>;
}

export interface FieldChange<Value> {
  old: Value;
  new: Value;
}
