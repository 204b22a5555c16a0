import { randomUUID } from 'node:crypto';
import type { Store } from '../../../ports/store.ts';
import { Collection } from '../../../storage/collection.ts';
import { shardOf } from '../../../storage/shards.ts';
import { bytesOf } from '../../../support/units.ts';
import { chunkByBytes } from '../chunks.ts';
import { type FlowAddress, type Mark, type Work, withinSizeLimit } from './queued-run.ts';

export const BACKLOG_LIMITS = { runs: 100_000, megabytes: 32 };
/** Every append rewrites the tail, so a longer one is first moved to a page. */
const MAX_TAIL_BYTES = 128 * 1024;
const MAX_APPEND_BYTES = 400 * 1024;
/** How long one wake-up message is counted on. */
const WAKING_MS = 5000;

interface Page {
  id: string;
  count: number;
  bytes: number;
}

/** The work that one source has given one flow, numbered in order: first that in `pages`, then `tail`. */
export interface Backlog extends FlowAddress {
  source: string;
  /** The number of the oldest that is kept. */
  first: number;
  pages: Page[];
  tail: Work[];
  /** The furthest that the source has come. */
  mark?: Mark;
  /** How many were ever refused for lack of room. */
  refused: number;
  /** Until then a worker has been called, or will look by itself. */
  attendedUntil: number;
}

export interface Appended {
  refused: number;
  needsWorker: boolean;
}

/** An append is one write, however many runs it holds. Each partition has its own backlog, so they never contend. */
export class Backlogs {
  private readonly backlogs: Collection<Backlog>;
  private readonly pages: Collection<Work[]>;

  constructor(
    store: Store,
    private readonly limits = BACKLOG_LIMITS,
  ) {
    this.backlogs = new Collection(store, 'platformflowbacklogs');
    this.pages = new Collection(store, 'platformflowpages');
  }

  /** Leaves out what the source's mark has passed. */
  async append(address: FlowAddress, source: string, all: Work[]): Promise<Appended> {
    const total = { refused: 0, needsWorker: false };
    const chunks = chunkByBytes(all.map(withinSizeLimit), MAX_APPEND_BYTES, ({ bytes }) => bytes);
    while (chunks.length > 0) {
      // The rest is refused in one write, as the partition's next batch waits for this.
      const wasFull = total.refused > 0;
      const chunk = chunks.splice(0, wasFull ? chunks.length : 1).flat();
      const { refused, needsWorker } = await this.appendChunk(address, source, chunk, wasFull);
      total.refused += refused;
      total.needsWorker ||= needsWorker;
    }
    return total;
  }

  async of(flowId: string): Promise<Backlog[]> {
    return (await this.backlogs.list(shardOf(flowId), { prefix: `${flowId}:` })).map(({ value }) => value);
  }

  async *inShard(shard: string): AsyncIterable<Backlog> {
    for await (const { value } of this.backlogs.scan(shard)) yield value;
  }

  /** From the number `from` to the end of its page. Empty at the end, or if a later worker has removed the page. */
  async read({ flowId, first, pages, tail }: Backlog, from: number): Promise<Work[]> {
    let start = first;
    for (const { id, count } of pages) {
      if (from < start + count) return ((await this.pages.get(flowId, id)) ?? []).slice(from - start);
      start += count;
    }
    return tail.slice(from - start);
  }

  /** Drops what lies before each source's number, and says until when a worker will look. Gives what is left. */
  async trim(flowId: string, doneBefore: Map<string, number>, attendedUntil: number): Promise<Backlog[]> {
    const left = new Map<string, Backlog>();
    const dropped: string[] = [];
    const keys = [...doneBefore.keys()].map((source) => `${flowId}:${source}`);
    await this.backlogs.updateMany(shardOf(flowId), keys, (stored, key) => {
      if (!stored) return undefined;
      const trimmed = { ...withoutBefore(doneBefore.get(stored.source) ?? 0, stored), attendedUntil };
      dropped.push(...stored.pages.filter((page) => !trimmed.pages.includes(page)).map(({ id }) => id));
      left.set(key, trimmed);
      return trimmed;
    });
    await this.pages.remove(flowId, ...dropped);
    return [...left.values()];
  }

  async clear(flowId: string): Promise<void> {
    await this.pages.clear(flowId);
    await this.backlogs.clear(shardOf(flowId), { prefix: `${flowId}:` });
  }

  private async appendChunk(
    address: FlowAddress,
    source: string,
    chunk: { work: Work; bytes: number }[],
    wasFull: boolean,
  ): Promise<Appended> {
    const { home, flowId } = address;
    const empty: Backlog = {
      home,
      flowId,
      source,
      first: 0,
      pages: [],
      tail: [],
      refused: 0,
      attendedUntil: 0,
    };
    for (;;) {
      let appended: Appended | undefined;
      const backlog = await this.backlogs.update(shardOf(flowId), `${flowId}:${source}`, (stored = empty) => {
        appended = undefined;
        const fresh = chunk.filter(({ work }) => isBeyond(work.mark, stored.mark));
        const [bytes, tailBytes] = [sum(fresh, 'bytes'), bytesOf(stored.tail)];
        const isFull =
          wasFull ||
          sizeOf(stored) + fresh.length > this.limits.runs ||
          sum(stored.pages, 'bytes') + tailBytes + bytes > this.limits.megabytes * 2 ** 20;
        if (!isFull && bytes > 0 && stored.tail.length > 0 && tailBytes + bytes > MAX_TAIL_BYTES)
          return stored;

        const now = Date.now();
        const needsWorker = stored.attendedUntil <= now && sizeOf(stored) + fresh.length > 0;
        appended = { refused: isFull ? fresh.length : 0, needsWorker };
        if (fresh.length === 0) return stored;
        return {
          ...stored,
          tail: isFull
            ? stored.tail
            : [...stored.tail, ...fresh.map(({ work }) => ({ ...work, mark: undefined }))],
          mark: fresh.reduce((mark, { work }) => furthest(mark, work.mark), stored.mark),
          refused: stored.refused + appended.refused,
          attendedUntil: needsWorker ? now + WAKING_MS : stored.attendedUntil,
        };
      });
      if (appended) return appended;
      await this.moveTailToPage(backlog as Backlog);
    }
  }

  private async moveTailToPage(seen: Backlog): Promise<void> {
    const { flowId, source, tail } = seen;
    const page = { id: randomUUID(), count: tail.length, bytes: bytesOf(tail) };
    await this.pages.put(flowId, page.id, tail);
    const backlog = await this.backlogs.update(shardOf(flowId), `${flowId}:${source}`, (stored) =>
      stored && tailStartOf(stored) === tailStartOf(seen)
        ? { ...stored, pages: [...stored.pages, page], tail: stored.tail.slice(page.count) }
        : stored,
    );
    if (!backlog?.pages.some(({ id }) => id === page.id)) await this.pages.remove(flowId, page.id);
  }
}

export function sizeOf({ pages, tail }: Backlog): number {
  return sum(pages, 'count') + tail.length;
}

function tailStartOf({ first, pages }: Backlog): number {
  return first + sum(pages, 'count');
}

function withoutBefore(number: number, backlog: Backlog): Backlog {
  let { first } = backlog;
  const pages = [...backlog.pages];
  while (pages[0] && first + pages[0].count <= number) first += (pages.shift() as Page).count;
  const ofTail = pages.length > 0 ? 0 : Math.min(backlog.tail.length, Math.max(0, number - first));
  return { ...backlog, first: first + ofTail, pages, tail: backlog.tail.slice(ofTail) };
}

/** A later time counts by itself, as a hub that was made anew numbers its events from the start. */
function isBeyond(mark: Mark | undefined, passed: Mark | undefined): boolean {
  if (!mark || !passed) return true;
  return mark[0] > passed[0] || (mark[1] - passed[1] || mark[2] - passed[2]) > 0;
}

function furthest(passed: Mark | undefined, mark: Mark | undefined): Mark | undefined {
  return mark ? [Math.max(mark[0], passed?.[0] ?? 0), mark[1], mark[2]] : passed;
}

function sum<Field extends string>(items: Record<Field, number>[], field: Field): number {
  return items.reduce((total, item) => total + item[field], 0);
}
