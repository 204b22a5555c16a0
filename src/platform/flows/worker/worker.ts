import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { coalesce } from '../../../support/concurrency.ts';
import type { Metrics } from '../../../support/metrics.ts';
import { Refusal } from '../../../support/refusal.ts';
import { retry } from '../../../support/retry.ts';
import { LogWriter } from '../log/log-writer.ts';
import { type Backlog, type Backlogs, sizeOf } from '../queue/backlogs.ts';
import type { FlowAddress, QueuedRun, StorageEdit } from '../queue/queued-run.ts';
import { EDITS } from '../queue/run-queue.ts';
import type { RunResult } from '../run-context.ts';
import { BacklogReader, doneBefore, type Taken } from './backlog-reader.ts';
import { type Checkpoint, type Checkpoints, LEASE_MS, type Snapshot } from './checkpoints.ts';
import type { Memory } from './memory.ts';
import { Scheduler } from './scheduler.ts';
import { Steps, type Workspace } from './steps.ts';
import { StoredValues } from './stored-values.ts';

const POLL_MS = 100;
/** While nothing happens but slow runs. */
const SLOW_POLL_MS = 300;
/** An execution is billed for a second anyway. */
const LINGER_MS = 1000;
const FLUSH_MS = 1000;
/** Then it starts no more runs, so that it ends well within the host's `functionTimeout`. */
const LONGEST_TURN_MS = 10 * 60_000;

/** What a worker does with its flow's runs. */
export interface Runner {
  /** Reads the flow again. False if it is gone. */
  refresh(): Promise<boolean>;
  /** Undefined if there turns out to be nothing to run. Rejects only if the worker must stop. */
  run(run: QueuedRun, steps: Steps, signal: AbortSignal): Promise<RunResult | undefined>;
  reply: Workspace['reply'];
}

export interface WorkerParts {
  address: FlowAddress;
  backlogs: Backlogs;
  checkpoints: Checkpoints;
  metrics: Metrics;
  memory: Memory;
  runner: Runner;
}

/**
 * Has one flow to itself for a while. Runs change only its memory, which it stores with its cursors in one write:
 * before any run acts on the outside, and after some have ended. So whatever a kill discards has had no effect,
 * and the next worker goes on from a state that was whole.
 */
export class Worker {
  /** The last that was stored. */
  checkpoint: Checkpoint;
  private stored: Snapshot;
  private readonly readers: Map<string, BacklogReader>;
  private readonly steps: Map<string, Steps>;
  private readonly scheduler = new Scheduler();
  private readonly log: LogWriter;
  private readonly stopping = new AbortController();
  private readonly workspace: Workspace;
  private readonly commit = coalesce(() => this.store(LEASE_MS));
  private readonly upkeep = coalesce(async () => {
    if (this.hasChanges || this.checkpoint.heldUntil - Date.now() < LEASE_MS * 0.7) await this.commit();
    this.flushIfDue();
    await this.trimWhereDue();
  });
  /** As they were last read, and as they were last trimmed. Either may be the later. */
  private backlogs: Backlog[] = [];
  private readonly trimmed = new Map<string, Backlog>();
  private hasChanges = false;
  private activeAt = Date.now();
  private refreshedAt = 0;
  private flushableAt = 0;

  constructor(
    private readonly parts: WorkerParts,
    checkpoint: Checkpoint,
    snapshot: Snapshot,
  ) {
    const { memory, backlogs, runner } = parts;
    const { signal } = this.stopping;
    setMaxListeners(0, signal);
    this.checkpoint = checkpoint;
    this.stored = snapshot;
    this.log = new LogWriter(memory, checkpoint.totals);
    this.workspace = {
      memory,
      storedValues: new StoredValues(memory),
      signal,
      commit: this.commit,
      noteChange: () => this.noteChange(),
      reply: runner.reply,
    };
    const { cursors, steps } = snapshot;
    this.readers = new Map(
      Object.entries(cursors).map(([source, cursor]) => [source, new BacklogReader(backlogs, cursor)]),
    );
    this.steps = new Map(
      Object.entries(steps).map(([key, recorded]) => [key, new Steps(this.workspace, recorded)]),
    );
  }

  /** Works until there is nothing to do, or to the first pause after `turnMs`. */
  async work(turnMs: number): Promise<'done' | 'more' | 'gone'> {
    const startedAt = Date.now();
    try {
      for (;;) {
        const isOvertime = Date.now() - startedAt > LONGEST_TURN_MS;
        if (isOvertime) this.scheduler.stop();
        this.backlogs = await this.readBacklogs();
        if (!isOvertime && !(await this.take(this.backlogs))) return 'gone';
        await sleep(Date.now() - this.activeAt < LINGER_MS ? POLL_MS : SLOW_POLL_MS);
        this.stopping.signal.throwIfAborted();
        // Beside the next look, so that new runs do not wait for it.
        this.upkeep().catch((error: unknown) => this.stop(error));

        const now = Date.now();
        const mayEnd = now - this.activeAt > LINGER_MS || now - startedAt > turnMs;
        if (isOvertime ? this.scheduler.running === 0 : mayEnd && !this.isBusy) return await this.release();
      }
    } finally {
      this.stop(new Error('The worker has stopped'));
      // Waits for a flush under way, which would otherwise outlast the removal of its flow.
      await this.parts.memory.flush({});
    }
  }

  private get isBusy(): boolean {
    return [...this.readers.values()].some(({ isBusy }) => isBusy);
  }

  /** False if the flow is gone. */
  private async take(backlogs: Backlog[]): Promise<boolean> {
    // Edits come first, so that a run sees those that were answered before it was triggered.
    const sorted = backlogs.toSorted((a, b) => Number(b.source === EDITS) - Number(a.source === EDITS));
    const taken: Taken[][] = [];
    for (const backlog of sorted) {
      const reader = this.readers.get(backlog.source) ?? new BacklogReader(this.parts.backlogs);
      this.readers.set(backlog.source, reader);
      this.logRefusals(reader.takeRefusals(backlog));
      do taken.push(await this.patiently(() => reader.take(backlog)));
      while (taken.at(-1)?.length);
    }
    const all = taken.flat();
    if (all.length > 0 || Date.now() - this.refreshedAt > LINGER_MS) {
      this.refreshedAt = Date.now();
      if (!(await this.patiently(() => this.parts.runner.refresh()))) return false;
    }
    for (const each of all) {
      const { work } = each;
      if ('edit' in work) await this.edit(work, each);
      else this.scheduler.run(work, () => this.run(work, each)).catch((error: unknown) => this.stop(error));
    }
    return true;
  }

  private async run(run: QueuedRun, { key, finish }: Taken): Promise<void> {
    const steps = this.steps.get(key) ?? new Steps(this.workspace);
    this.steps.set(key, steps);
    const startedAt = Date.now();
    try {
      const result = await this.parts.runner.run(run, steps, this.stopping.signal);
      if (result)
        this.log.addRun({ run, result, wallTime: Date.now() - startedAt, hasActed: steps.hasActed });
    } catch (error) {
      // At once, or the device's next run would start before this one has ended.
      return this.stop(error);
    }
    this.steps.delete(key);
    finish();
    this.noteChange();
  }

  private async edit(edit: StorageEdit, { finish }: Taken): Promise<void> {
    try {
      await this.patiently(() => this.workspace.storedValues.apply(edit, finish));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.log.addError({
        name: 'StorageFull',
        message: `An entry set through the API was not kept. ${error.message}`,
      });
      finish();
    }
    this.noteChange();
  }

  private logRefusals(count: number): void {
    if (count === 0) return;
    this.log.addError(
      { name: 'BacklogFull', message: `The backlog was full, and refused ${count} runs` },
      count,
    );
    this.noteChange();
  }

  private async store(leaseMs: number): Promise<void> {
    const { address, checkpoints, memory } = this.parts;
    try {
      const { totals, ...snapshot } = await this.patiently(() =>
        this.log.writeBefore(this.checkpoint.commit, () => {
          this.stopping.signal.throwIfAborted();
          this.hasChanges = false;
          return { ...this.progress(), changes: memory.takeSnapshot(), totals: this.log.totals };
        }),
      );
      this.checkpoint = await this.patiently(() =>
        checkpoints.commit(address, this.checkpoint, snapshot, totals, leaseMs),
      );
      this.stored = snapshot;
    } catch (error) {
      this.stop(error);
      throw error;
    }
  }

  private progress(): Omit<Snapshot, 'changes'> {
    const snapshot: Omit<Snapshot, 'changes'> = { cursors: {}, steps: {} };
    for (const [source, { cursor }] of this.readers) snapshot.cursors[source] = cursor;
    for (const [key, { recorded }] of this.steps) if (recorded) snapshot.steps[key] = recorded;
    return snapshot;
  }

  /** Keeps the checkpoint small. It may take long, so the lease's renewal does not wait for it. */
  private flushIfDue(): void {
    if (Date.now() < this.flushableAt || this.stopping.signal.aborted) return;
    this.flushableAt = Number.POSITIVE_INFINITY;
    this.flush().then(
      () => {
        this.flushableAt = Date.now() + FLUSH_MS;
      },
      (error: unknown) => this.stop(error),
    );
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

  /** The lease goes first: whoever has added a run without calling a worker did so before the last look. */
  private async release(): Promise<'done' | 'more'> {
    await this.upkeep();
    await this.flush();
    await this.store(0);
    const backlogs = await this.readBacklogs();
    const left = await this.trim(
      backlogs.filter((backlog) => backlog.attendedUntil > 0 || sizeOf(backlog) > 0),
      0,
    );
    return left.some((backlog) => sizeOf(backlog) > 0) ? 'more' : 'done';
  }

  private flush(): Promise<void> {
    return this.patiently(() => this.parts.memory.flush(this.stored.changes));
  }

  private readBacklogs(): Promise<Backlog[]> {
    return this.patiently(() => this.parts.backlogs.of(this.parts.address.flowId));
  }

  private trim(some: Backlog[], attendedUntil: number): Promise<Backlog[]> {
    const { backlogs, address } = this.parts;
    const numbers = new Map(some.map((backlog) => [backlog.source, this.doneBefore(backlog)]));
    return this.patiently(() => backlogs.trim(address.flowId, numbers, attendedUntil));
  }

  private doneBefore({ source }: Backlog): number {
    const cursor = this.stored.cursors[source];
    return cursor ? doneBefore(cursor) : 0;
  }

  private noteChange(): void {
    this.hasChanges = true;
    this.activeAt = Date.now();
  }

  private stop(reason: unknown): void {
    this.scheduler.stop();
    this.stopping.abort(reason);
  }

  private patiently<Result>(step: () => Promise<Result>): Promise<Result> {
    return retry(step, this.parts.metrics.retry);
  }
}
