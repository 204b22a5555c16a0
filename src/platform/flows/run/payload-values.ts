import type { Json } from '../../../protocol/json.ts';
import type { Budget } from '../../../templates/budget.ts';
import { isRecord } from '../../../templates/values.ts';
import { LimitError } from './failures.ts';
import { RUN_LIMITS } from './limits.ts';

export const MAX_PAYLOAD_SIZE = RUN_LIMITS.payloadMegabytes * 2 ** 20;
const MEMBERS_PER_STEP = 32;

/**
 * About the length of the value's JSON. It stops once past `most`, since values that share their parts can stand
 * for any length.
 */
export function sizeOf(root: unknown, budget: Budget, most = MAX_PAYLOAD_SIZE): number {
  let size = 0;
  let members = 0;
  const add = (value: unknown, depth: number): void => {
    if (size > most) return;
    if (depth > RUN_LIMITS.payloadDepth)
      throw new LimitError(`A value is limited to ${RUN_LIMITS.payloadDepth} levels`);
    members++;
    size += typeof value === 'string' ? value.length + 3 : 3;
    if (Array.isArray(value)) for (const item of value) add(item, depth + 1);
    if (!isRecord(value)) return;
    for (const key of Object.keys(value)) {
      size += key.length + 3;
      add(value[key], depth + 1);
    }
  };
  add(root, 0);
  budget.restartClock();
  budget.spend(members / MEMBERS_PER_STEP);
  return size;
}

/** As the value would come back from storage: dates are text, and NaN is null. */
export function toJson(value: unknown, budget: Budget): Json | undefined {
  const size = sizeOf(value, budget);
  if (size > MAX_PAYLOAD_SIZE) throw tooLarge();
  budget.spend(size / 128);
  return value === undefined ? undefined : JSON.parse(JSON.stringify(value));
}

export function tooLarge(): LimitError {
  return new LimitError(`The payload is limited to ${RUN_LIMITS.payloadMegabytes} MB`);
}
