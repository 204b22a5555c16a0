import type { Json } from '../../protocol/json.ts';
import { sizeOf } from './queue/backlogs.ts';
import type { FlowAddress, StorageEdit } from './queue/queued-run.ts';
import { EDITS, type RunQueue } from './queue/run-queue.ts';
import { doneBefore } from './worker/backlog-reader.ts';
import type { Checkpoints, Snapshot } from './worker/checkpoints.ts';
import type { Documents } from './worker/documents.ts';
import {
  allowedUsage,
  NO_USAGE,
  placeOf,
  STORED_VALUES,
  type StoredValue,
  USAGE,
  type Usage,
  usageWith,
} from './worker/stored-values.ts';

/** A flow's storage, for the API. Only its worker writes there, so a change is queued, and reads allow for that. */
export class FlowStorage {
  constructor(
    private readonly queue: RunQueue,
    private readonly checkpoints: Checkpoints,
    private readonly documents: Documents,
  ) {}

  async entries(address: FlowAddress): Promise<Map<string, Json>> {
    const { edits, changes } = await this.pending(address);
    const entries = new Map<string, Json>();
    for await (const [key, value] of this.documents.scan<StoredValue>(address.flowId, STORED_VALUES, changes))
      entries.set(key, value);
    for (const { key, value } of edits) {
      if (key === undefined) entries.clear();
      else if (value === undefined) entries.delete(key);
      else entries.set(key, value);
    }
    return entries;
  }

  async usage(address: FlowAddress): Promise<Usage> {
    const entries = [...(await this.entries(address))];
    return entries.reduce((usage, [key, value]) => usageWith(usage, key, undefined, value), NO_USAGE);
  }

  /** Without a value, it removes the key. */
  async set(address: FlowAddress, key: string, value: Json | undefined): Promise<void> {
    const { edits, changes } = await this.pending(address);
    const read = async <Value>(place: string): Promise<Value | undefined> => {
      for await (const found of this.documents.scan<Value>(
        address.flowId,
        { from: place, to: place },
        changes,
      ))
        return found;
      return undefined;
    };
    const isEmptied = edits.some((edit) => edit.key === undefined);
    const [usage, stored] = isEmptied
      ? []
      : await Promise.all([read<Usage>(USAGE), read<StoredValue>(placeOf(key))]);
    allowedUsage(usage ?? NO_USAGE, key, stored?.[1], value);
    await this.queue.addEdit(address, { key, value });
  }

  clear(address: FlowAddress): Promise<void> {
    return this.queue.addEdit(address, {});
  }

  /** What is on its way to the documents. It is read in the order in which it moves, so none is missed. */
  private async pending(
    address: FlowAddress,
  ): Promise<{ edits: StorageEdit['edit'][]; changes: Snapshot['changes'] }> {
    const { backlogs } = this.queue;
    const backlog = (await backlogs.of(address.flowId)).find(({ source }) => source === EDITS);
    const { cursors, changes } = await this.checkpoints.latest(address);
    const edits: StorageEdit['edit'][] = [];
    const cursor = cursors[EDITS];
    const from = Math.max(cursor ? doneBefore(cursor) : 0, backlog?.first ?? 0);
    while (backlog && from + edits.length < backlog.first + sizeOf(backlog)) {
      const page = (await backlogs.read(backlog, from + edits.length)) as StorageEdit[];
      if (page.length === 0) return this.pending(address);
      edits.push(...page.map(({ edit }) => edit));
    }
    return { edits, changes };
  }
}
