import type { DebugOutput, RunError } from '../run-context.ts';
import type { Range } from '../worker/documents.ts';

export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
/** Stands where a version's id would. */
export const DEVELOP = 'develop';

const END_OF_TIME = 10 ** 15 - 1;

export interface Counts {
  runCount: number;
  pathsCompleted: number;
  pathsFailed: number;
  wallTime: number;
}

export const NO_COUNTS: Counts = { runCount: 0, pathsCompleted: 0, pathsFailed: 0, wallTime: 0 };

/** Each has an allowance of its own in the log, so that uneventful runs never crowd out the others. */
export type RunKind = 'failed' | 'eventful' | 'uneventful';

export interface Minute {
  time: number;
  byVersion: Record<string, Counts>;
  /** How much of each allowance is used. */
  logged: Partial<Record<RunKind, number>>;
}

export interface ErrorRecord {
  time: number;
  flowVersionId: string;
  runId?: string;
  error: RunError;
}

export interface RunRecord {
  runId: string;
  /** When it was logged, which is at its end. */
  time: number;
  triggeredAt: number;
  flowVersionId: string;
  triggerType: string;
  triggerId: string;
  wallTime: number;
  path: string[];
  debug: DebugOutput[];
  error?: RunError;
}

/** Documents that each hold a list of records, under keys that sort by time. */
class Series {
  constructor(
    private readonly name: string,
    readonly isNewestFirst: boolean,
  ) {}

  /** `counts` tell apart the documents of one time, and rise with it. */
  key(time: number, ...counts: number[]): string {
    const parts = [time, ...counts].map((part) => (this.isNewestFirst ? END_OF_TIME - part : part));
    return [this.name, ...parts.map((part) => String(part).padStart(15, '0'))].join(':');
  }

  range(since: number, until: number): Range {
    const [first, last] = this.isNewestFirst ? [until, since] : [since, until];
    return { from: this.key(first), to: `${this.key(last)}~` };
  }
}

/** Storage lists in one direction only, so errors, which are asked for in both, are kept in both. */
export const SERIES = {
  hours: new Series('hours', true),
  runs: new Series('runs', true),
  desc: new Series('errors', true),
  asc: new Series('oldest', false),
};

export function addCounts(a: Counts, b: Counts): Counts {
  return {
    runCount: a.runCount + b.runCount,
    pathsCompleted: a.pathsCompleted + b.pathsCompleted,
    pathsFailed: a.pathsFailed + b.pathsFailed,
    wallTime: a.wallTime + b.wallTime,
  };
}

export function startOf(periodMs: number, time: number): number {
  return time - (time % periodMs);
}
