import { coalesce } from '../../../support/concurrency.ts';
import type { Metrics } from '../../../support/metrics.ts';
import { retry } from '../../../support/retry.ts';
import type { LogWriter } from '../log/log-writer.ts';
import { type Backlog, type Backlogs, sizeOf } from '../queue/backlogs.ts';
import type { FlowAddress } from '../queue/queued-run.ts';
import { doneBefore } from './backlog-reader.ts';
import { type Checkpoint, type Checkpoints, LEASE_MS, type Snapshot } from './checkpoints.ts';
import type { Memory } from './memory.ts';

const FLUSH_MS = 1000;

export interface CheckpointerParts {
  address: FlowAddress;
  backlogs: Backlogs;
  checkpoints: Checkpoints;
  metrics: Metrics;
  memory: Memory;
  log: LogWriter;
  /** Aborted by any failure here, as the worker cannot go on without its checkpoints. */
  stopping: AbortController;
  progress(): Omit<Snapshot, 'changes'>;
}

/** Stores a worker's progress, which renews its lease, and clears away what a stored checkpoint has settled. */
export class Checkpointer {
  hasChanges = false;
  /** As the worker last read them. */
  backlogs: Backlog[] = [];
  /** As they were last trimmed, which may be later than that. */
  private readonly trimmed = new Map<string, Backlog>();
  private flushableAt = 0;

  /** Resolves when all that has happened so far is stored. */
  readonly commit = coalesce(() => this.store(LEASE_MS));

  /** Empties the memory of its changes, for runs that make them faster than they are flushed. */
  readonly makeRoom = coalesce(async () => {
    await this.commit();
    await this.flush();
  });

  /** Does whatever is due. Never rejects. */
  readonly upkeep = coalesce(async () => {
    try {
      if (this.hasChanges || this.checkpoint.heldUntil - Date.now() < LEASE_MS * 0.7) await this.commit();
      void this.flushIfDue();
      await this.trimWhereDue();
    } catch (error) {
      this.parts.stopping.abort(error);
    }
  });

  constructor(
    private readonly parts: CheckpointerParts,
    /** The last that was stored, and its snapshot. */
    public checkpoint: Checkpoint,
    private stored: Snapshot,
  ) {}

  /** The lease goes first: whoever has added a run without calling a worker did so before the last look. */
  async release(): Promise<'done' | 'more'> {
    const { backlogs, address } = this.parts;
    await this.upkeep();
    await this.flush();
    await this.store(0);
    const all = await this.retrying(() => backlogs.of(address.flowId));
    const attended = all.filter((backlog) => backlog.attendedUntil > 0 || sizeOf(backlog) > 0);
    return (await this.trim(attended, 0)).some((backlog) => sizeOf(backlog) > 0) ? 'more' : 'done';
  }

  private async store(leaseMs: number): Promise<void> {
    const { address, checkpoints, memory, log, stopping, progress } = this.parts;
    try {
      const { totals, ...snapshot } = await this.retrying(() =>
        log.writeBefore(this.checkpoint.commit, () => {
          stopping.signal.throwIfAborted();
          this.hasChanges = false;
          return { ...progress(), changes: memory.takeSnapshot(), totals: log.totals };
        }),
      );
      this.checkpoint = await this.retrying(() =>
        checkpoints.commit(address, this.checkpoint, snapshot, totals, leaseMs),
      );
      this.stored = snapshot;
    } catch (error) {
      stopping.abort(error);
      throw error;
    }
  }

  /** Keeps the checkpoint small. It may take long, so the lease's renewal does not wait for it. */
  private async flushIfDue(): Promise<void> {
    const { stopping } = this.parts;
    if (Date.now() < this.flushableAt || stopping.signal.aborted) return;
    this.flushableAt = Number.POSITIVE_INFINITY;
    await this.flush().catch((error: unknown) => stopping.abort(error));
    this.flushableAt = Date.now() + FLUSH_MS;
  }

  private flush(): Promise<void> {
    return this.retrying(() => {
      // A stopped worker's flow may have been cleared away since.
      this.parts.stopping.signal.throwIfAborted();
      return this.parts.memory.flush(this.stored.changes);
    });
  }

  private async trimWhereDue(): Promise<void> {
    const isDue = (backlog: Backlog): boolean =>
      this.doneBefore(backlog) - backlog.first >= (backlog.pages[0]?.count ?? 1) ||
      backlog.attendedUntil - Date.now() < LEASE_MS * 0.3;
    const due = this.backlogs.filter(
      (backlog) =>
        sizeOf(backlog) > 0 && isDue(backlog) && isDue(this.trimmed.get(backlog.source) ?? backlog),
    );
    for (const left of await this.trim(due, this.checkpoint.heldUntil)) this.trimmed.set(left.source, left);
  }

  private trim(some: Backlog[], attendedUntil: number): Promise<Backlog[]> {
    const { backlogs, address } = this.parts;
    const numbers = new Map(some.map((backlog) => [backlog.source, this.doneBefore(backlog)]));
    return this.retrying(() => backlogs.trim(address.flowId, numbers, attendedUntil));
  }

  private doneBefore({ source }: Backlog): number {
    const cursor = this.stored.cursors[source];
    return cursor ? doneBefore(cursor) : 0;
  }

  private retrying<Result>(step: () => Promise<Result>): Promise<Result> {
    return retry(step, this.parts.metrics.retry);
  }
}
