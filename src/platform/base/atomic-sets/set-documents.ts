import { randomBytes } from 'node:crypto';
import type { Partition, Store } from '../../../ports/store.ts';
import { Collection, type Entry } from '../../../storage/collection.ts';
import { formatOf, upgraded } from '../../../storage/formats.ts';
import { Turns } from '../../../support/turns.ts';
import { bytesOf, DAY_MS } from '../../../support/units.ts';
import type { Change } from './item-set.ts';

const HEAD_KEY = 'head';
const SEGMENT_BYTES = 512 * 1024;
const LARGE_SET_BYTES = 4 * 2 ** 20;
/** As long as a storage queue keeps a message. */
const RECEIPT_MS = 7 * DAY_MS;

/** The results of changes that are made once, by the fingerprint of their id. */
export type Receipts = Record<string, { result: unknown }>;

/** The one document of a set that ever changes. The set is its segments' changes, and then its recent ones. */
export interface Head<Item> {
  /** Counts the set's rewrites. Between two of them, segments are only added. */
  epoch: number;
  segments: string[];
  segmentBytes: number;
  recent: Change<Item>[];
  itemBytes: number;
  /** The latest, which were stored along with their changes. A later write gives them documents of their own. */
  receipts: Receipts;
  /** Asks other writers to wait, for one that keeps losing to them. Nothing but fairness rests on it. */
  reservation?: { by: string; until: number };
  isRemoved?: true;
}

export const EMPTY_HEAD: Head<never> = {
  epoch: 0,
  segments: [],
  segmentBytes: 0,
  recent: [],
  itemBytes: 0,
  receipts: {},
};

/** The heads, segments and receipts of one kind of set, each set in a partition of its own. */
export class SetDocuments<Item> {
  private readonly segments: Collection<Change<Item>[]>;
  private readonly receipts: Collection<Receipts[string]>;
  private readonly largeReads = new Turns();

  constructor(
    private readonly store: Store,
    private readonly collection: string,
  ) {
    this.segments = new Collection(store, `${collection}segments`);
    this.receipts = new Collection(store, `${collection}receipts`, {
      expiresAt: () => Date.now() + RECEIPT_MS,
    });
  }

  async readHead(setId: string): Promise<{ head: Head<Item>; etag: string | null }> {
    const document = await this.store.read(this.headOf(setId), HEAD_KEY);
    if (!document) return { head: EMPTY_HEAD, etag: null };
    return { head: upgraded(this.collection, document), etag: document.etag };
  }

  /** Resolves to the new etag, or to undefined if another writer was first. */
  async writeHead(setId: string, head: Head<Item>, ifMatch?: string | null): Promise<string | undefined> {
    const expiresAt = head.isRemoved && Date.now() + DAY_MS;
    const put = { key: HEAD_KEY, format: formatOf(), json: JSON.stringify(head), ifMatch, expiresAt };
    const [result] = await this.store.write(this.headOf(setId), [put]);
    return result?.applied ? result.etag : undefined;
  }

  /** The changes in the head's segments from `first` on. Undefined if a segment is gone. */
  async readSegments(setId: string, head: Head<Item>, first: number): Promise<Change<Item>[] | undefined> {
    const keys = head.segments.slice(first);
    if (keys.length === 0) return [];
    const read = (): Promise<Map<string, Change<Item>[]>> => this.segments.getMany(setId, keys);
    // Many large sets at once would not fit in memory.
    const isLarge = first === 0 && head.segmentBytes > LARGE_SET_BYTES;
    const found = await (isLarge ? this.largeReads.run('', read) : read());
    return found.size < keys.length ? undefined : keys.flatMap((key) => found.get(key) ?? []);
  }

  /** `epoch` is that of the head which is to be replaced. Resolves to the new segments' keys, in order. */
  async writeSegments(setId: string, epoch: number, changes: Change<Item>[]): Promise<string[]> {
    const entries: Entry<Change<Item>[]>[] = [];
    let bytes = Number.POSITIVE_INFINITY;
    for (const change of changes) {
      if (bytes > SEGMENT_BYTES) {
        entries.push({ key: prefixOf(epoch) + randomBytes(8).toString('hex'), value: [] });
        bytes = 0;
      }
      entries.at(-1)?.value.push(change);
      bytes += bytesOf(change);
    }
    await this.segments.putMany(setId, entries);
    return entries.map(({ key }) => key);
  }

  removeSegments(setId: string, keys: string[]): Promise<void> {
    return this.segments.remove(setId, ...keys);
  }

  /**
   * After a rewrite. Whoever wrote for an earlier epoch has lost, so no head can come to name other segments of those
   * epochs. That clears away what crashed writers left behind, too.
   */
  async removeOutdatedSegments(setId: string, { epoch, segments }: Head<Item>): Promise<void> {
    const outdated: string[] = [];
    const partition = { collection: `${this.collection}segments`, name: setId };
    for await (const { key } of this.store.list(partition, { to: prefixOf(epoch) })) {
      if (!segments.includes(key)) outdated.push(key);
    }
    await this.removeSegments(setId, outdated);
  }

  async readReceipts(setId: string, keys: string[]): Promise<Receipts> {
    return keys.length === 0 ? {} : Object.fromEntries(await this.receipts.getMany(setId, keys));
  }

  writeReceipts(setId: string, receipts: Receipts): Promise<void> {
    const entries = Object.entries(receipts).map(([key, value]) => ({ key, value }));
    return this.receipts.putMany(setId, entries);
  }

  /** The head stays for a day, so that a write under way cannot begin the set anew. */
  async removeSet(setId: string): Promise<void> {
    await this.writeHead(setId, { ...EMPTY_HEAD, isRemoved: true });
    await this.segments.clear(setId);
    await this.receipts.clear(setId);
  }

  private headOf(setId: string): Partition {
    return { collection: this.collection, name: setId };
  }
}

function prefixOf(epoch: number): string {
  return `${epoch.toString(16).padStart(8, '0')}-`;
}
