import type { Period } from '../../base/times.ts';
import type { Version } from '../worker/checkpoints.ts';
import type { Documents, Range } from '../worker/documents.ts';
import {
  addCounts,
  type Counts,
  type ErrorRecord,
  HOUR_MS,
  MINUTE_MS,
  type Minute,
  NO_COUNTS,
  type RunRecord,
  SERIES,
  startOf,
} from './records.ts';

/** How many records one question may look through. */
const MAX_SCANNED = 50_000;
const ERRORS_PER_MINUTE = 10;

export interface LogQuery extends Period {
  /** All versions without it. */
  flowVersionId?: string;
}

export type TimedCounts = Counts & { time: number };
type VersionCounts = TimedCounts & { flowVersionId: string };

/** Answers questions about a flow's runs, as of one checkpoint. */
export class LogReader {
  constructor(
    private readonly documents: Documents,
    private readonly flowId: string,
    private readonly changes: Record<string, Version>,
  ) {}

  /** Newest first. */
  runs(query: LogQuery, limit: number, isWanted: (run: RunRecord) => boolean): Promise<RunRecord[]> {
    return this.first(SERIES.runs.range(query.since, query.until), query, limit, isWanted);
  }

  errors(query: LogQuery, limit: number, direction: 'asc' | 'desc'): Promise<ErrorRecord[]> {
    return this.first(SERIES[direction].range(query.since, query.until), query, limit);
  }

  /** One entry for each minute and version that had runs, newest first. */
  async minutes(query: LogQuery, limit: number): Promise<(VersionCounts & { errors: ErrorRecord[] })[]> {
    const entries: (VersionCounts & { errors: ErrorRecord[] })[] = [];
    for await (const counts of this.counts(query))
      if (entries.push({ ...counts, errors: [] }) === limit) break;
    const since = entries.findLast(({ pathsFailed }) => pathsFailed > 0)?.time;
    if (since === undefined) return entries;
    const byMinute = new Map(entries.map((entry) => [`${entry.time}:${entry.flowVersionId}`, entry.errors]));
    for await (const error of this.scan<ErrorRecord>(SERIES.desc.range(since, query.until), query)) {
      const errors = byMinute.get(`${startOf(MINUTE_MS, error.time)}:${error.flowVersionId}`);
      if (errors && errors.length < ERRORS_PER_MINUTE) errors.push(error);
    }
    return entries;
  }

  /** Oldest first, without the periods that had no run. */
  async metrics(query: LogQuery, resolution: number): Promise<TimedCounts[]> {
    const periods = new Map<number, Counts>();
    for await (const counts of this.counts(query)) {
      const time = startOf(resolution, counts.time);
      periods.set(time, addCounts(periods.get(time) ?? NO_COUNTS, counts));
    }
    return [...periods].map(([time, counts]) => ({ time, ...counts })).sort((a, b) => a.time - b.time);
  }

  private async *counts({ since, until, flowVersionId: wanted }: LogQuery): AsyncIterable<VersionCounts> {
    const range = SERIES.hours.range(startOf(HOUR_MS, since), until);
    for await (const minutes of this.documents.scan<Minute[]>(this.flowId, range, this.changes)) {
      for (const { time, byVersion } of minutes) {
        if (time + MINUTE_MS <= since || time > until) continue;
        for (const [flowVersionId, counts] of Object.entries(byVersion))
          if (flowVersionId === (wanted ?? flowVersionId)) yield { time, flowVersionId, ...counts };
      }
    }
  }

  private async first<Item extends { flowVersionId: string }>(
    range: Range,
    query: LogQuery,
    limit: number,
    isWanted: (item: Item) => boolean = () => true,
  ): Promise<Item[]> {
    const found: Item[] = [];
    for await (const item of this.scan<Item>(range, query))
      if (isWanted(item) && found.push(item) === limit) break;
    return found;
  }

  private async *scan<Item extends { flowVersionId: string }>(
    range: Range,
    { flowVersionId }: LogQuery,
  ): AsyncIterable<Item> {
    let scanned = 0;
    for await (const items of this.documents.scan<Item[]>(this.flowId, range, this.changes)) {
      yield* items.filter((item) => item.flowVersionId === (flowVersionId ?? item.flowVersionId));
      scanned += items.length;
      if (scanned >= MAX_SCANNED) return;
    }
  }
}
