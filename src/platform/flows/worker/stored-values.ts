import type { Json } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import { fingerprint } from '../../../support/secrets.ts';
import { bytesOf } from '../../../support/units.ts';
import type { StorageEdit } from '../queue/queued-run.ts';
import { startingWith } from './documents.ts';
import type { Memory } from './memory.ts';

const MAX_KEY_LENGTH = 255;
const MAX_VALUE_BYTES = 16 * 1024;
const MAX_KEYS = 10_000;
const MAX_MEGABYTES = 2;
export const USAGE = 'usage';

export const STORED_VALUES = startingWith('value:');

export type StoredValue = [key: string, value: Json];

export interface Usage {
  keysCount: number;
  memoryUsed: number;
}

export const NO_USAGE: Usage = { keysCount: 0, memoryUsed: 0 };

/** The usage once `key` has gone from one value to another. */
export function usageWith(usage: Usage, key: string, from: Json | undefined, to: Json | undefined): Usage {
  const sizeOf = (value: Json | undefined): number =>
    value === undefined ? 0 : bytesOf(key) + bytesOf(value);
  return {
    keysCount: usage.keysCount + Number(to !== undefined) - Number(from !== undefined),
    memoryUsed: usage.memoryUsed + sizeOf(to) - sizeOf(from),
  };
}

/** The same, or a `Refusal` past a limit. */
export function allowedUsage(usage: Usage, key: string, from: Json | undefined, to: Json | undefined): Usage {
  if (key === '' || key.length > MAX_KEY_LENGTH)
    throw new Refusal(400, `A storage key must have 1 to ${MAX_KEY_LENGTH} characters`);
  if (to !== undefined && bytesOf(to) > MAX_VALUE_BYTES)
    throw new Refusal(400, `A stored value is limited to ${MAX_VALUE_BYTES / 1024} KB`);
  const after = usageWith(usage, key, from, to);
  if (after.keysCount > MAX_KEYS || after.memoryUsed > MAX_MEGABYTES * 2 ** 20)
    throw new Refusal(400, `A workflow's storage is limited to ${MAX_KEYS} keys and ${MAX_MEGABYTES} MB`);
  return after;
}

/** A flow's storage, within its worker's memory. */
export class StoredValues {
  constructor(private readonly memory: Memory) {}

  /** `use` may call `set` once. */
  with<Result>(
    key: string,
    use: (value: Json | undefined, set: (value: Json | undefined) => void) => Result,
  ): Promise<Result> {
    const { memory } = this;
    const place = placeOf(key);
    return memory.with([place, USAGE], () => {
      // A second copy, as `use` may change the first.
      const before = memory.get<StoredValue>(place)?.[1];
      return use(memory.get<StoredValue>(place)?.[1], (value) => {
        if (JSON.stringify(value) === JSON.stringify(before)) return;
        memory.set(USAGE, allowedUsage(memory.get(USAGE) ?? NO_USAGE, key, before, value));
        memory.set(place, value === undefined ? undefined : [key, value]);
      });
    });
  }

  async all(): Promise<Record<string, Json>> {
    return Object.fromEntries(await this.memory.list<StoredValue>(STORED_VALUES));
  }

  /** Calls `onApplied` with the change, so that no checkpoint holds one without the other. */
  async apply({ edit: { key, value } }: StorageEdit, onApplied: () => void): Promise<void> {
    const keys = key === undefined ? Object.keys(await this.all()) : [key];
    const { memory } = this;
    await memory.with([USAGE, ...keys.map(placeOf)], () => {
      let usage = memory.get<Usage>(USAGE) ?? NO_USAGE;
      for (const each of keys) {
        usage = allowedUsage(usage, each, memory.get<StoredValue>(placeOf(each))?.[1], value);
        memory.set(placeOf(each), value === undefined ? undefined : [each, value]);
      }
      memory.set(USAGE, usage);
      onApplied();
    });
  }
}

export function placeOf(key: string): string {
  // As JSON, so that no two keys are the same bytes.
  return STORED_VALUES.from + fingerprint(JSON.stringify(key));
}
