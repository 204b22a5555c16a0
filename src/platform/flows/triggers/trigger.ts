import * as z from 'zod';
import { identifier } from '../../base/fields.ts';
import { LEVELS } from '../../events/event.ts';

const YEAR_SECONDS = 31_622_400;

const flag = z.boolean().optional();
const seconds = z.number().min(1).max(YEAR_SECONDS);
const attributes = z.array(identifier).max(100).optional();
const nothing = z.strictObject({});
const stateConfig = z.strictObject({
  attributeWhitelist: attributes,
  attributeBlacklist: attributes,
  maxAge: z.number().min(0).optional(),
  triggerOn: z.enum(['both', 'individual', 'batch']).optional(),
  batchBehavior: z.enum(['each', 'once']).optional(),
  allowInvalid: flag,
});
const inactivityConfig = z.strictObject({ seconds });
const timerConfig = z.strictObject({
  seconds: seconds.optional(),
  cron: z.string().max(255).optional(),
  tz: z.string().max(255).optional(),
});
const eventConfig = z.strictObject({
  subject: z.string().max(255).optional(),
  new: flag,
  acknowledged: flag,
  resolved: flag,
});
const tableConfig = z.strictObject({ insert: flag, bulkInsert: flag, update: flag, delete: flag });
const errorConfig = z.strictObject({ scope: z.enum(['local', 'cloud', 'global']).optional() });

const idKey = z
  .string('must be an id')
  .regex(/^[\da-f]{24}$/, 'must be an id of 24 hex digits, in lower case');
const TAG_FORM = "must be a tag's key, a slash and its value; either may be empty";
const tagKey = z.string(TAG_FORM).regex(/^[\w-]*\//, TAG_FORM);
const anyKey = z.string();

export const TRIGGER_TYPES = {
  deviceId: { key: idKey, config: stateConfig },
  deviceTag: { key: tagKey, config: stateConfig },
  deviceIdConnect: { key: idKey, config: nothing },
  deviceTagConnect: { key: tagKey, config: nothing },
  deviceIdDisconnect: { key: idKey, config: nothing },
  deviceTagDisconnect: { key: tagKey, config: nothing },
  deviceIdInactivity: { key: idKey, config: inactivityConfig },
  deviceTagInactivity: { key: tagKey, config: inactivityConfig },
  timer: { key: anyKey, config: timerConfig },
  virtualButton: { key: anyKey, config: nothing },
  webhook: { key: idKey, config: nothing },
  event: { key: z.enum([...LEVELS, 'any']).default('any'), config: eventConfig },
  dataTable: { key: idKey, config: tableConfig },
  flowError: { key: anyKey, config: errorConfig },
};

export type TriggerType = keyof typeof TRIGGER_TYPES;

/** Each type has some of these. */
export type TriggerConfig = z.infer<typeof stateConfig> &
  z.infer<typeof timerConfig> &
  z.infer<typeof eventConfig> &
  z.infer<typeof tableConfig> &
  z.infer<typeof errorConfig>;

export interface Trigger {
  type: TriggerType;
  key: string;
  config: TriggerConfig;
  meta?: Record<string, unknown>;
  outputIds: string[][];
}

export function isTriggerType(type: string): type is TriggerType {
  return Object.hasOwn(TRIGGER_TYPES, type);
}

/** What decides when it fires, without its place in the editor and its outputs. */
export function conditionOf({ type, key, config }: Trigger): string {
  return JSON.stringify([type, key, config]);
}
