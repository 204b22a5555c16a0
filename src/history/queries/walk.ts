import { type ForgottenPeriod, hides, mayHide } from '../storage/forgotten-periods.ts';
import { instantsOf } from '../storage/instants.ts';
import type { Node } from '../storage/nodes.ts';
import { unpack } from '../storage/packed-rows.ts';
import type { Place } from '../storage/place.ts';
import { expiryOf, type Instant, mergeRows, type Row, withKeys } from '../storage/rows.ts';
import type { Statistics } from '../storage/statistics.ts';
import type { Interval, Summary } from '../storage/summary.ts';

const MAX_READ_AHEAD = 16;

/** What a query is after. It is asked as the walk goes on, and may come to want less, never more. */
export interface Interest {
  wants(key: string): boolean;
  /** Whether statistics will do in the place of the readings of this stretch of time. */
  takesWhole?(time: Interval): boolean;
}

/** The statistics that stand for a stretch of readings, which begins at `time`. */
export interface Digest {
  time: number;
  statistics: [key: string, statistics: Statistics][];
}

export interface Course extends Interest {
  since: number;
  until: number;
  isDescending: boolean;
  /** By key, the arrival time before which its values are forgotten. */
  forgottenKeys: Map<string, number>;
  forgottenPeriods: readonly ForgottenPeriod[];
  read(place: Place): Promise<Node | undefined>;
}

interface Child {
  place: Place;
  summary?: Summary;
  /** Rows of the head that belong here, and of which the summary may know nothing. */
  waiting: Row[];
}

/** One pass through a tree in order of time, which opens only the nodes that their summaries cannot answer for. */
export class Walk {
  private readonly now = Date.now();
  private leavesRead = 0;

  constructor(private readonly course: Course) {}

  async *through(place: Place, node: Node | undefined, waiting: Row[]): AsyncIterable<Instant | Digest> {
    if (!node || 'rows' in node) {
      this.leavesRead++;
      yield* this.instants(place, node ? unpack(node.rows).concat(waiting) : waiting);
      return;
    }
    const children = this.childrenOf(place, node.children, waiting);
    const opened = new Map<Child, Node | undefined>();
    for (const [index, child] of children.entries()) {
      const verdict = this.judge(child);
      if (verdict === 'skip') continue;
      if (verdict === 'open') {
        if (!opened.has(child)) await this.readAhead(children.slice(index), opened);
        yield* this.through(child.place, opened.get(child), child.waiting);
        opened.delete(child);
      } else {
        yield verdict;
      }
    }
  }

  /** Reads further ahead the longer the walk has lasted, so a short one wastes little and a long one is quick. */
  private async readAhead(children: Child[], opened: Map<Child, Node | undefined>): Promise<void> {
    const count = Math.max(1, Math.min(MAX_READ_AHEAD, this.leavesRead));
    const next = children.filter((child) => this.judge(child) === 'open').slice(0, count);
    await Promise.all(
      next.map(async (child) => opened.set(child, child.summary && (await this.course.read(child.place)))),
    );
  }

  private childrenOf(parent: Place, summaries: Summary[], waiting: Row[]): Child[] {
    const shares = parent.divide(waiting);
    const byStart = new Map(summaries.map((summary) => [parent.childAt(summary.time[0]).start, summary]));
    const starts = [...new Set([...byStart.keys(), ...shares.keys()])].sort((a, b) => a - b);
    return this.inOrder(starts).map((start) => ({
      place: parent.childAt(start),
      summary: byStart.get(start),
      waiting: shares.get(start) ?? [],
    }));
  }

  private judge({ summary, waiting }: Child): Digest | 'open' | 'skip' {
    const verdict = summary ? this.judgeSummary(summary) : 'skip';
    if (verdict !== 'skip') return waiting.length > 0 ? 'open' : verdict;
    return waiting.some((row) => this.wantedOf(row)) ? 'open' : 'skip';
  }

  private judgeSummary({ time, arrival, expiry, keys }: Summary): Digest | 'open' | 'skip' {
    const { since, until, takesWhole } = this.course;
    if (time[1] < since || time[0] > until || expiry[1] <= this.now) return 'skip';
    if (!keys) return 'open';
    const wanted = keys.filter(([key]) => this.counts(key, time, arrival[1]));
    if (wanted.length === 0) return 'skip';
    if (time[0] < since || time[1] > until || expiry[0] <= this.now || !takesWhole?.(time)) return 'open';
    const statistics = wanted.filter(
      (entry): entry is [string, Statistics] =>
        entry[1] !== null && this.countsWhole(entry[0], time, arrival[0]),
    );
    return statistics.length < wanted.length ? 'open' : { time: time[0], statistics };
  }

  private instants({ tier }: Place, rows: Row[]): Instant[] {
    const living = rows.filter((row) => expiryOf(row) > this.now);
    return this.inOrder(instantsOf(mergeRows(tier, living).flatMap((row) => this.wantedOf(row) ?? [])));
  }

  private wantedOf(row: Row): Row | undefined {
    if (row.time < this.course.since || row.time > this.course.until) return undefined;
    return withKeys(row, (key) => this.counts(key, [row.time, row.time], row.at));
  }

  private counts(key: string, time: Interval, arrivedAt: number): boolean {
    const { forgottenKeys, forgottenPeriods } = this.course;
    return (
      this.course.wants(key) &&
      arrivedAt >= (forgottenKeys.get(key) ?? 0) &&
      !forgottenPeriods.some((period) => hides(period, key, time, arrivedAt))
    );
  }

  private countsWhole(key: string, time: Interval, firstArrival: number): boolean {
    return (
      this.counts(key, time, firstArrival) &&
      !this.course.forgottenPeriods.some((period) => mayHide(period, key, time, firstArrival))
    );
  }

  private inOrder<Item>(ascending: Item[]): Item[] {
    return this.course.isDescending ? ascending.reverse() : ascending;
  }
}
