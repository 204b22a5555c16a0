import type { Json } from '../../../protocol/json.ts';
import type { Budget } from '../../../templates/budget.ts';
import { isRecord } from '../../../templates/values.ts';
import { LimitError } from './failures.ts';
import { RUN_LIMITS } from './limits.ts';

export const MAX_PAYLOAD_SIZE = RUN_LIMITS.payloadMegabytes * 2 ** 20;
const MEMBERS_PER_STEP = 32;
/** Listing a large object's keys is slow. */
const MEMBERS_PER_KEY = 4;
/** An empty object is 2 characters of JSON, and some 60 bytes of memory. */
const CONTAINER_SIZE = 16;

/**
 * About the length of the value's JSON. It stops once past `most`, since values that share their parts can stand
 * for any length.
 */
export function sizeOf(root: unknown, budget: Budget, most = MAX_PAYLOAD_SIZE): number {
  let size = 0;
  let members = 0;
  const add = (value: unknown, depth: number): void => {
    if (depth > RUN_LIMITS.payloadDepth)
      throw new LimitError(`A value is limited to ${RUN_LIMITS.payloadDepth} levels`);
    members++;
    size += typeof value === 'string' ? value.length + 3 : 3;
    if (Array.isArray(value)) {
      size += CONTAINER_SIZE;
      for (const item of value) {
        if (size > most) return;
        add(item, depth + 1);
      }
    } else if (isRecord(value)) {
      const keys = Object.keys(value);
      size += CONTAINER_SIZE;
      members += keys.length * MEMBERS_PER_KEY;
      for (const key of keys) {
        if (size > most) return;
        size += key.length + 3;
        add(value[key], depth + 1);
      }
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
