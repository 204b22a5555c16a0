import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { requireAnswerWithin } from '../../history/queries/limits.ts';
import { isId } from '../../identity/ids.ts';
import type { KeyRange, Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint } from '../../support/secrets.ts';
import { bytesOf, DAY_MS } from '../../support/units.ts';
import { envelope, type ListQuery, type Page, pageInSlices } from './lists.ts';
import type { Test } from './query-language.ts';
import { found } from './replies.ts';
import type { Stamps } from './resource-store.ts';
import { iso, type Period } from './times.ts';

const MAX_MATCHES = 20_000;
const MAX_MATCHED_MEGABYTES = 64;
const REMOVALS_AT_ONCE = 100;
/** A user's query may be costly, and other requests must get their turns within a page of entries. */
const SLICE_MS = 10;

interface Entry<Item> {
  item: Item;
  /** Always a midnight, so that the tally needs one number a day. */
  expiresAt: number;
}

/** How many entries expire at each time. */
type Tally = Record<string, number>;

/**
 * The id begins with the millisecond, so it tells where in a journal its entry lies. The same time and `seed`
 * give the same id.
 */
export function stampsAt(time: number, seed?: string): Stamps {
  const rest = seed === undefined ? randomBytes(6).toString('hex') : fingerprint(seed).slice(0, 12);
  const id = timePrefix(time) + rest;
  return { id, creationDate: iso(time), lastUpdated: iso(Date.now()) };
}

/** Entries that pile up and expire. They are stored newest first, so the usual page reads only itself. */
export class Journal<Item extends Stamps> {
  private readonly entries: Collection<Entry<Item>>;
  private readonly tallies: Collection<Tally>;

  constructor(
    store: Store,
    private readonly collection: string,
    private readonly label: string,
    private readonly days: number,
    /** Counting costs two calls for each change, and only `count` and `page` need it. */
    private readonly options = { isCounted: true },
  ) {
    this.entries = new Collection(store, collection, { expiresAt: ({ expiresAt }) => expiresAt });
    this.tallies = new Collection(store, 'platformtallies');
  }

  async add(parentId: string, item: Item): Promise<Item> {
    const entry = this.entryOf(item);
    await this.entries.put(parentId, keyOf(item.id), entry);
    await this.tally(parentId, [entry], 1);
    return item;
  }

  /** False if there is an entry with its id already. Of several racing calls, one wins. */
  async addOnce(parentId: string, item: Item): Promise<boolean> {
    const entry = this.entryOf(item);
    const isNew = await this.entries.create(parentId, keyOf(item.id), entry);
    if (isNew) await this.tally(parentId, [entry], 1);
    return isNew;
  }

  /** In as few calls as storage allows. Entries that are there already stay as they are. */
  async addMany(parentId: string, items: Item[]): Promise<void> {
    const byKey = new Map(items.map((item) => [keyOf(item.id), this.entryOf(item)]));
    const added = new Map(byKey);
    const keepOrAdd = (stored: Entry<Item> | undefined, key: string): Entry<Item> | undefined => {
      if (stored) added.delete(key);
      return stored ?? byKey.get(key);
    };
    await this.entries.updateMany(parentId, [...byKey.keys()], keepOrAdd, { areLikelyNew: true });
    await this.tally(parentId, [...added.values()], 1);
  }

  async get(parentId: string, id: string): Promise<Item> {
    return found(isId(id) ? await this.entries.get(parentId, keyOf(id)) : undefined, this.label).item;
  }

  async change(parentId: string, ids: string[], edit: (item: Item) => Item): Promise<void> {
    await this.entries.updateMany(
      parentId,
      ids.map(keyOf),
      (entry) => entry && { ...entry, item: edit(entry.item) },
    );
  }

  /** Resolves to how many there were. */
  async remove(parentId: string, ids: string[]): Promise<number> {
    const removed = new Map<string, Entry<Item>>();
    await this.entries.updateMany(parentId, ids.map(keyOf), (entry, key) => {
      if (entry) removed.set(key, entry);
      else removed.delete(key);
      return undefined;
    });
    await this.tally(parentId, [...removed.values()], -1);
    return removed.size;
  }

  async removePeriod(parentId: string, period: Period): Promise<void> {
    const ids: string[] = [];
    for await (const { id } of this.scan(parentId, period)) {
      if (ids.push(id) === REMOVALS_AT_ONCE) await this.remove(parentId, ids.splice(0));
    }
    await this.remove(parentId, ids);
  }

  async clear(parentId: string): Promise<void> {
    await this.entries.clear(parentId);
    if (this.options.isCounted) await this.tallies.remove(parentId, this.collection);
  }

  async count(parentId: string): Promise<number> {
    const tally = unexpired(await this.tallies.get(parentId, this.collection));
    return Object.values(tally).reduce((sum, count) => sum + count, 0);
  }

  /** Newest first. */
  async *scan(parentId: string, period?: Period, limit?: number): AsyncIterable<Item> {
    const range = period && rangeOf(period);
    for await (const { value } of this.entries.scan(parentId, { ...range, limit })) yield value.item;
  }

  async matching(parentId: string, test: Test<Item>, period?: Period): Promise<Item[]> {
    const matches: Item[] = [];
    let bytes = 0;
    let sliceStart = performance.now();
    for await (const item of this.scan(parentId, period)) {
      if (performance.now() - sliceStart > SLICE_MS) {
        await nextTurn();
        sliceStart = performance.now();
      }
      if (!test(item)) continue;
      bytes += bytesOf(item);
      if (matches.push(item) <= MAX_MATCHES && bytes <= MAX_MATCHED_MEGABYTES * 2 ** 20) continue;
      throw new Refusal(
        400,
        `More than ${MAX_MATCHES} entries or ${MAX_MATCHED_MEGABYTES} MB match: narrow the selection`,
      );
    }
    return matches;
  }

  /** Without a `test`, the default order costs no more than the pages up to the one asked for. */
  async page(
    parentId: string,
    query: ListQuery,
    {
      test,
      period,
      sortKeys,
    }: { test?: Test<Item>; period?: Period; sortKeys?: Record<string, (item: Item) => number> },
  ): Promise<Page<Item>> {
    const { page, perPage, sortField, sortDirection } = query;
    if (test || period || sortField !== 'creationDate' || sortDirection !== 'desc') {
      return pageInSlices(await this.matching(parentId, test ?? (() => true), period), query, { sortKeys });
    }
    const items: Item[] = [];
    const end = (page + 1) * perPage;
    let seen = 0;
    let bytes = 0;
    for await (const item of this.scan(parentId, undefined, end)) {
      if (seen++ < page * perPage) continue;
      bytes += bytesOf(item);
      requireAnswerWithin(bytes);
      items.push(item);
    }
    // A crash between an entry and its tally leaves the tally off by one, so what was seen is believed first.
    return envelope(items, seen < end ? seen : Math.max(seen, await this.count(parentId)), query);
  }

  private entryOf(item: Item): Entry<Item> {
    return { item, expiresAt: (Math.ceil(Date.now() / DAY_MS) + this.days) * DAY_MS };
  }

  private async tally(parentId: string, entries: Entry<Item>[], step: 1 | -1): Promise<void> {
    if (!this.options.isCounted || entries.length === 0) return;
    await this.tallies.update(parentId, this.collection, (stored) => {
      const tally = unexpired(stored);
      for (const { expiresAt } of entries) tally[expiresAt] = Math.max(0, (tally[expiresAt] ?? 0) + step);
      return tally;
    });
  }
}

function unexpired(tally: Tally = {}): Tally {
  return Object.fromEntries(Object.entries(tally).filter(([expiresAt]) => Number(expiresAt) > Date.now()));
}

function rangeOf({ since, until }: Period): KeyRange {
  return { from: keyOf(timePrefix(until)), to: `${keyOf(timePrefix(since))}g` };
}

function timePrefix(time: number): string {
  return time.toString(16).padStart(12, '0');
}

/** Storage lists keys in ascending order only, so each digit is turned round. */
function keyOf(id: string): string {
  return id.replace(/./g, (digit) => (15 - Number.parseInt(digit, 16)).toString(16));
}
