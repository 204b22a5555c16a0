import { randomBytes } from 'node:crypto';
import type { Dependencies } from '../../live/dependencies.ts';
import { Collection } from '../../storage/collection.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { type Addition, type FeedEntry, type FeedHead, type FeedMessage, withMessages } from './feed-head.ts';
import { FeedNotices } from './feed-notices.ts';
import { RESUME_MS, STREAM_MS } from './limits.ts';

/** What a feed must have left for a stream to open on it. */
const NEEDED_MS = STREAM_MS + RESUME_MS;
/** Longer, so that most streams find their feed good as it is. */
const LIFETIME_MS = 20 * 60_000;
const PAGES_PER_READ = 8;
const AT_ONCE = 16;

export type FeedKind = 'state' | 'command';

export interface FeedAddress {
  applicationId: string;
  deviceId: string;
}

/**
 * A device's state or its commands in the order of arrival, numbered, so that a stream can resume. History cannot
 * do that, as it is ordered by the reports' own times. A feed exists only while a stream is open or lately was.
 */
export class Feeds {
  /** Both by application. */
  private readonly heads: Collection<FeedHead>;
  private readonly pages: Collection<FeedEntry[]>;
  private readonly notices: FeedNotices;

  constructor(
    dependencies: Dependencies,
    private readonly kind: FeedKind,
  ) {
    const { store } = dependencies;
    this.heads = new Collection(store, 'platformfeeds', {
      expiresAt: ({ expiresAt }) => expiresAt,
      cacheMegabytes: 4,
    });
    this.pages = new Collection(store, 'platformfeedpages', { expiresAt: () => Date.now() + NEEDED_MS });
    this.notices = new FeedNotices(dependencies);
  }

  /**
   * Starts the feed, or makes it last for another stream. `beforeExtending` is awaited first, so whoever finds the
   * feed good until a time can rely on that having been done.
   */
  async open(
    { applicationId, deviceId }: FeedAddress,
    beforeExtending?: (until: number) => Promise<void>,
  ): Promise<FeedHead> {
    const key = this.keyOf(deviceId);
    const known = await this.heads.get(applicationId, key);
    if (known && known.expiresAt >= Date.now() + NEEDED_MS) return known;
    const expiresAt = Date.now() + LIFETIME_MS;
    await beforeExtending?.(expiresAt);
    const fresh = { id: randomBytes(8).toString('hex'), last: 0, entries: [], seen: [] };
    return (await this.heads.update(applicationId, key, (head) => ({
      ...(head ?? fresh),
      expiresAt,
    }))) as FeedHead;
  }

  /** Passes over devices without a feed. Safe to replay, and usually one call for all. */
  async append(applicationId: string, byDevice: Map<string, readonly FeedMessage[]>): Promise<void> {
    let pending = new Map(Array.from(byDevice, ([deviceId, messages]) => [this.keyOf(deviceId), messages]));
    while (pending.size > 0) {
      const additions = await this.addToHeads(applicationId, pending);
      for (const { head, added } of additions.values()) {
        this.notices.send(head.id, { last: head.last, entries: added });
      }
      const full = [...additions].filter(([, { rest }]) => rest.length > 0);
      await mapConcurrently(full, AT_ONCE, ([key, { head }]) => this.moveToPage(applicationId, key, head));
      pending = new Map(full.map(([key, { rest }]) => [key, rest]));
    }
  }

  /** The entries after `position`, read as they are consumed. Throws if the feed is no more. */
  async *read(
    { applicationId, deviceId }: FeedAddress,
    feedId: string,
    position: number,
  ): AsyncIterable<FeedEntry> {
    const key = this.keyOf(deviceId);
    // The head first, so that no entry can slip between it and the pages.
    const head = await this.heads.get(applicationId, key);
    if (head?.id !== feedId) throw new Error('The feed has ended');
    const lastOnPages = head.last - head.entries.length;
    let reached = position;
    function* unseen(entries: FeedEntry[]): Iterable<FeedEntry> {
      for (const entry of entries) {
        if (entry.number <= reached) continue;
        if (entry.data && entry.number > reached + 1) yield { number: entry.number - 1 };
        reached = entry.number;
        yield entry;
      }
    }
    while (reached < lastOnPages) {
      const prefix = `${key}-${feedId}-`;
      const range = { prefix, from: pageKey(key, feedId, reached + 1), limit: PAGES_PER_READ };
      const pages = await this.pages.list(applicationId, range);
      yield* unseen(pages.length > 0 ? pages.flatMap(({ value }) => value) : [{ number: lastOnPages }]);
    }
    yield* unseen(head.entries);
  }

  /** Of one device, or else of all the application's. */
  async clear(applicationId: string, deviceId?: string): Promise<void> {
    const range = { prefix: this.keyOf(deviceId ?? '') };
    // Most devices have no feed, and the pages of one that has lapsed soon expire.
    if ((await this.heads.list(applicationId, { ...range, limit: 1 })).length === 0) return;
    await this.pages.clear(applicationId, range);
    await this.heads.clear(applicationId, range);
  }

  private async addToHeads(
    applicationId: string,
    pending: Map<string, readonly FeedMessage[]>,
  ): Promise<Map<string, Addition>> {
    const additions = new Map<string, Addition>();
    await this.heads.updateMany(applicationId, [...pending.keys()], (head, key) => {
      additions.delete(key);
      if (head) additions.set(key, withMessages(head, pending.get(key) ?? []));
      return additions.get(key)?.head;
    });
    return additions;
  }

  /** Writers that race here write the same page, as a full head takes no more entries. */
  private async moveToPage(
    applicationId: string,
    key: string,
    { id, last, entries }: FeedHead,
  ): Promise<void> {
    await this.pages.put(applicationId, pageKey(key, id, last), entries);
    await this.heads.update(applicationId, key, (head) =>
      head?.id === id && head.last === last ? { ...head, entries: [] } : head,
    );
  }

  private keyOf(deviceId: string): string {
    return `${this.kind}-${deviceId}`;
  }
}

/** A page is named for its last entry. */
function pageKey(headKey: string, feedId: string, number: number): string {
  return `${headKey}-${feedId}-${String(number).padStart(12, '0')}`;
}
