import { bytesOf, DAY_MS } from '../../../support/units.ts';
import { chunkByBytes } from '../chunks.ts';
import type { QueuedRun } from '../queue/queued-run.ts';
import type { DebugOutput, RunError, RunResult } from '../run-context.ts';
import type { Totals } from '../worker/checkpoints.ts';
import type { Memory } from '../worker/memory.ts';
import {
  addCounts,
  DEVELOP,
  type ErrorRecord,
  HOUR_MS,
  MINUTE_MS,
  type Minute,
  NO_COUNTS,
  type RunKind,
  type RunRecord,
  SERIES,
  startOf,
} from './records.ts';

const COUNTS_KEPT_MS = 31 * DAY_MS;
const RECORDS_KEPT_MS = 7 * DAY_MS;
/** Of each kind of run. A large one counts several times. */
const RUNS_PER_MINUTE = 200;
const BYTES_PER_RUN = 2048;
const MAX_DEBUG_BYTES = 64 * 1024;
const MAX_MESSAGE_LENGTH = 2000;
const MAX_DOCUMENT_BYTES = 256 * 1024;

export interface FinishedRun {
  run: QueuedRun;
  result: RunResult;
  wallTime: number;
  hasActed: boolean;
}

/** Gathers what runs did, and adds it to the flow's memory just before each checkpoint. So a run counts once. */
export class LogWriter {
  private runs: FinishedRun[] = [];
  private errors: RunError[] = [];

  constructor(
    private readonly memory: Memory,
    public totals: Totals,
  ) {}

  addRun(run: FinishedRun): void {
    this.runs.push(run);
  }

  /** For a failure that is no one run's. */
  addError(error: RunError, count = 1): void {
    this.errors.push(error);
    this.totals = { ...this.totals, errorCount: this.totals.errorCount + count };
  }

  /** Nothing comes between the writing and `takeSnapshot`. */
  writeBefore<Snapshot>(commit: number, takeSnapshot: () => Snapshot): Promise<Snapshot> {
    const now = Date.now();
    const key = SERIES.hours.key(startOf(HOUR_MS, now));
    return this.memory.with([key], () => {
      if (this.runs.length + this.errors.length > 0) this.write(key, now, commit);
      return takeSnapshot();
    });
  }

  private write(hourKey: string, time: number, commit: number): void {
    const minutes = this.memory.get<Minute[]>(hourKey) ?? [];
    let minute = minutes.find((each) => each.time === startOf(MINUTE_MS, time));
    if (!minute) {
      minute = { time: startOf(MINUTE_MS, time), byVersion: {}, logged: {} };
      minutes.unshift(minute);
    }
    const records = this.runs.splice(0).flatMap((run) => this.count(run, minute, time) ?? []);
    const errors: ErrorRecord[] = [
      ...this.errors.splice(0).map((error) => ({ time, flowVersionId: DEVELOP, error })),
      ...records.flatMap(({ flowVersionId, runId, error }) =>
        error ? { time, flowVersionId, runId, error } : [],
      ),
    ];
    this.memory.set(hourKey, minutes, COUNTS_KEPT_MS);
    for (const [series, all] of [
      [SERIES.runs, records],
      [SERIES.desc, errors],
      [SERIES.asc, errors],
    ] as const) {
      for (const [index, chunk] of chunkByBytes<object>(all, MAX_DOCUMENT_BYTES, bytesOf).entries()) {
        const sorted = series.isNewestFirst ? chunk.toReversed() : chunk;
        this.memory.set(series.key(time, commit, index), sorted, RECORDS_KEPT_MS);
      }
    }
  }

  /** Gives the run's record, unless the minute has had its allowance. */
  private count(
    { run, result, wallTime, hasActed }: FinishedRun,
    minute: Minute,
    time: number,
  ): RunRecord | undefined {
    const { pathsCompleted, pathsFailed, path, debug, error } = result;
    const flowVersionId = run.versionId ?? DEVELOP;
    const counts = { runCount: 1, pathsCompleted, pathsFailed, wallTime };
    minute.byVersion[flowVersionId] = addCounts(minute.byVersion[flowVersionId] ?? NO_COUNTS, counts);
    const { runCount, errorCount } = this.totals;
    this.totals = { runCount: runCount + 1, errorCount: errorCount + (error ? 1 : 0) };

    const kind: RunKind = error ? 'failed' : hasActed || debug.length > 0 ? 'eventful' : 'uneventful';
    const used = minute.logged[kind] ?? 0;
    if (used >= RUNS_PER_MINUTE) return undefined;
    const record: RunRecord = {
      runId: run.id,
      time,
      triggeredAt: run.triggeredAt,
      flowVersionId,
      triggerType: run.payload.triggerType,
      triggerId: run.payload.triggerId,
      wallTime,
      path,
      debug: shortened(debug),
      error: error && { ...error, message: error.message.slice(0, MAX_MESSAGE_LENGTH) },
    };
    minute.logged[kind] = used + Math.ceil(bytesOf(record) / BYTES_PER_RUN);
    return record;
  }
}

function shortened(debug: DebugOutput[]): DebugOutput[] {
  let bytes = 0;
  return debug.map((output) => {
    const size = bytesOf(output);
    if (bytes + size > MAX_DEBUG_BYTES) {
      const message = `Left out: a run's debug output is limited to ${MAX_DEBUG_BYTES / 1024} KB`;
      return { nodeId: output.nodeId, level: output.level, message };
    }
    bytes += size;
    return output;
  });
}
