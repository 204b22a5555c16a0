import { LRUCache } from 'lru-cache';
import type { Store } from '../../../ports/store.ts';
import type { Log } from '../../../support/log.ts';
import { fingerprint } from '../../../support/secrets.ts';
import type { Identified, ItemSet, ReadonlyItemSet } from './item-set.ts';
import { Replica } from './replica.ts';
import { SetDocuments } from './set-documents.ts';
import { SetQueue } from './set-queue.ts';

/** A replica's head and bookkeeping. */
const BYTES_PER_REPLICA = 16 * 1024;

export interface SetKind {
  collection: string;
  /** What a refusal calls one set. */
  label: string;
  /** How much an instance keeps between calls, counted as JSON. */
  cacheMegabytes: number;
}

export interface ChangeOptions {
  /** Of changes with this id, the first that succeeds is made, and the others get its result, which must be JSON. */
  onceId?: string;
  /** Rewrites the set, so that what the change removes is gone from storage at once. */
  erases?: boolean;
}

/**
 * Sets of items that fit in memory, each changed as if one change ran at a time, on any number of instances.
 * The store has no transactions, so a change takes effect by a single conditional write: that of the set's head.
 * What does not fit the head is stored before it, in segments that never change. So a rule that spans items, such
 * as a unique name or a total size, is a plain check in memory, and a crash leaves a change whole or undone.
 */
export class AtomicSets<Item extends Identified> {
  private readonly documents: SetDocuments<Item>;
  private readonly replicas: LRUCache<string, Replica<Item>>;
  private readonly queues = new Map<string, SetQueue<Item>>();
  private readonly log: Log;

  constructor(
    { store, log }: { store: Store; log: Log },
    private readonly kind: SetKind,
  ) {
    this.log = log;
    this.documents = new SetDocuments(store, kind.collection);
    this.replicas = new LRUCache({
      maxSize: kind.cacheMegabytes * 2 ** 20,
      sizeCalculation: ({ items }) => items.bytes + BYTES_PER_REPLICA,
    });
  }

  /** `look` sees every change that was answered before the call. It may keep items, but not the set. */
  read<Result>(setId: string, look: (items: ReadonlyItemSet<Item>) => Result): Promise<Result> {
    return new Promise((resolve, reject) => this.queueOf(setId).addRead({ run: look, resolve, reject }));
  }

  /** `edit` may run several times, so it changes nothing but `items`. If it throws, that is undone. */
  change<Result>(
    setId: string,
    edit: (items: ItemSet<Item>) => Result | Promise<Result>,
    { onceId, erases }: ChangeOptions = {},
  ): Promise<Result> {
    const receiptKey = onceId && fingerprint(onceId);
    return new Promise((resolve, reject) =>
      this.queueOf(setId).addWrite({ run: edit, resolve, reject, receiptKey, erases, queuedAt: Date.now() }),
    );
  }

  /** For good: its id is never used again. Calls that are under way get a 404 `Refusal`. */
  async remove(setId: string): Promise<void> {
    await this.documents.removeSet(setId);
    this.replicas.delete(setId);
  }

  private queueOf(setId: string): SetQueue<Item> {
    let queue = this.queues.get(setId);
    if (!queue) {
      const replica = this.replicas.get(setId) ?? new Replica(this.documents, setId, this.log);
      queue = new SetQueue(replica, this.kind.label);
      this.queues.set(setId, queue);
      void this.drain(setId, queue);
    }
    return queue;
  }

  private async drain(setId: string, queue: SetQueue<Item>): Promise<void> {
    // Lets the caller add its task first.
    await Promise.resolve();
    while (!queue.isEmpty) await queue.serve();
    this.queues.delete(setId);
    // The cache measures only a value that is new to it.
    this.replicas.delete(setId);
    // Or calls for sets that do not exist would push out the others.
    if (queue.replica.items.size > 0) this.replicas.set(setId, queue.replica);
  }
}
