import type { Store } from '../../../ports/store.ts';
import { Collection } from '../../../storage/collection.ts';
import type { Version } from './checkpoints.ts';

/** Both ends are inclusive. */
export interface Range {
  from: string;
  to: string;
}

export function startingWith(prefix: string): Range {
  return { from: prefix, to: `${prefix}~` };
}

/** What a flow keeps: its nodes' memory, its storage and its log. Each change reaches it by way of a checkpoint. */
export class Documents {
  private readonly versions: Collection<Version>;

  constructor(store: Store) {
    this.versions = new Collection(store, 'platformflowdocuments', {
      expiresAt: ({ expiresAt }) => expiresAt,
    });
  }

  getMany(flowId: string, keys: string[]): Promise<Map<string, Version>> {
    return this.versions.getMany(flowId, keys);
  }

  write(flowId: string, changes: Record<string, Version>): Promise<void> {
    return this.versions.updateMany(flowId, Object.keys(changes), (stored, key) =>
      newer(stored, changes[key] as Version),
    );
  }

  /** The values in key order, with the changes of a checkpoint that was read first. */
  async *scan<Value>(flowId: string, range: Range, changes: Record<string, Version>): AsyncIterable<Value> {
    const pending = Object.keys(changes)
      .filter((key) => key >= range.from && key <= range.to)
      .sort()
      .reverse();
    const nextPending = (): Version => changes[pending.pop() as string] as Version;
    for await (const { key, value } of this.versions.scan(flowId, range)) {
      while ((pending.at(-1) ?? key) < key) yield* liveValues<Value>(nextPending());
      yield* liveValues<Value>(pending.at(-1) === key ? newer(value, nextPending()) : value);
    }
    while (pending.length > 0) yield* liveValues<Value>(nextPending());
  }

  clear(flowId: string): Promise<void> {
    return this.versions.clear(flowId);
  }
}

function newer(stored: Version | undefined, change: Version): Version {
  return stored && stored.commit >= change.commit ? stored : change;
}

function liveValues<Value>({ json, expiresAt = Number.POSITIVE_INFINITY }: Version): Value[] {
  return json === undefined || expiresAt <= Date.now() ? [] : [JSON.parse(json)];
}
