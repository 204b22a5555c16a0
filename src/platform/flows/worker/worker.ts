import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../../support/refusal.ts';
import { retry } from '../../../support/retry.ts';
import { LogWriter } from '../log/log-writer.ts';
import type { QueuedRun, StorageEdit } from '../queue/queued-run.ts';
import { EDITS } from '../queue/run-queue.ts';
import type { RunError, RunResult } from '../run-context.ts';
import { BacklogReader, type Taken } from './backlog-reader.ts';
import { Checkpointer, type CheckpointerParts } from './checkpointer.ts';
import { type Checkpoint, LEASE_MS, type Snapshot } from './checkpoints.ts';
import { Scheduler } from './scheduler.ts';
import { Steps, type Workspace } from './steps.ts';
import { StoredValues } from './stored-values.ts';

const POLL_MS = 100;
/** While nothing happens but slow runs. */
const SLOW_POLL_MS = 300;
/** An execution is billed for a second anyway. */
const LINGER_MS = 1000;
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

export interface WorkerParts extends Omit<CheckpointerParts, 'log' | 'stopping' | 'progress'> {
  runner: Runner;
  /** How many bytes of runs it may hold at present. */
  allowance(): number;
}

/**
 * Has one flow to itself for a while. Runs change only its memory, which it stores with its cursors in one write:
 * before any run acts on the outside, and after some have ended. So whatever a kill discards has had no effect,
 * and the next worker goes on from a state that was whole.
 */
export class Worker {
  readonly checkpointer: Checkpointer;
  private readonly readers = new Map<string, BacklogReader>();
  private readonly steps = new Map<string, Steps>();
  private readonly scheduler = new Scheduler();
  private readonly log: LogWriter;
  private readonly stopping = new AbortController();
  private readonly workspace: Workspace;
  private activeAt = Date.now();
  private refreshedAt = 0;

  constructor(
    private readonly parts: WorkerParts,
    checkpoint: Checkpoint,
    snapshot: Snapshot,
  ) {
    const { memory, backlogs, runner } = parts;
    const { stopping } = this;
    setMaxListeners(0, stopping.signal);
    stopping.signal.addEventListener('abort', () => this.scheduler.stop());
    this.log = new LogWriter(memory, checkpoint.totals);
    this.checkpointer = new Checkpointer(
      { ...parts, log: this.log, stopping, progress: () => this.progress() },
      checkpoint,
      snapshot,
    );
    this.workspace = {
      memory,
      storedValues: new StoredValues(memory),
      signal: stopping.signal,
      commit: this.checkpointer.commit,
      noteChange: () => this.noteChange(),
      reply: runner.reply,
    };
    for (const [source, cursor] of Object.entries(snapshot.cursors))
      this.readers.set(source, new BacklogReader(backlogs, cursor));
    for (const [key, recorded] of Object.entries(snapshot.steps))
      this.steps.set(key, new Steps(this.workspace, recorded));
  }

  /** Works until there is nothing to do, or to the first pause after `turnMs`. */
  async work(turnMs: number): Promise<'done' | 'more' | 'gone'> {
    // One look can outlast the lease, and each successor would then start it again.
    const renewal = setInterval(this.checkpointer.upkeep, LEASE_MS / 4);
    try {
      const isGone = !(await this.poll(turnMs).finally(() => clearInterval(renewal)));
      return isGone ? 'gone' : await this.checkpointer.release();
    } finally {
      this.stopping.abort(new Error('The worker has stopped'));
      // Waits for a flush under way, which would otherwise outlast the removal of its flow.
      await this.parts.memory.flush({});
    }
  }

  /** False if the flow is gone. */
  private async poll(turnMs: number): Promise<boolean> {
    const { checkpointer, scheduler, parts } = this;
    const startedAt = Date.now();
    for (;;) {
      const isOvertime = Date.now() - startedAt > LONGEST_TURN_MS;
      checkpointer.backlogs = await this.retrying(() => parts.backlogs.of(parts.address.flowId));
      if (isOvertime) scheduler.stop();
      else if (!(await this.take())) return false;
      await sleep(Date.now() - this.activeAt < LINGER_MS ? POLL_MS : SLOW_POLL_MS);
      this.stopping.signal.throwIfAborted();
      // Beside the next look, so that new runs do not wait for it.
      void checkpointer.upkeep();

      const mayEnd = Date.now() - this.activeAt > LINGER_MS || Date.now() - startedAt > turnMs;
      const isBusy = [...this.readers.values()].some((reader) => reader.isBusy);
      if (isOvertime ? scheduler.running === 0 : mayEnd && !isBusy) return true;
    }
  }

  /** False if the flow is gone. */
  private async take(): Promise<boolean> {
    const { backlogs } = this.checkpointer;
    // Edits come first, so that a run sees those that were answered before it was triggered.
    const sorted = backlogs.toSorted((a, b) => Number(b.source === EDITS) - Number(a.source === EDITS));
    const maxBytes = this.parts.allowance() / backlogs.length;
    const runs: [QueuedRun, Taken][] = [];
    for (const backlog of sorted) {
      const reader = this.readers.get(backlog.source) ?? new BacklogReader(this.parts.backlogs);
      this.readers.set(backlog.source, reader);
      const refused = reader.takeRefusals(backlog);
      if (refused > 0) {
        const message = `The backlog was full, and refused ${refused} runs`;
        this.logError({ name: 'BacklogFull', message }, refused);
      }
      for (;;) {
        const page = await this.retrying(() => reader.take(backlog, maxBytes));
        if (page.length === 0) break;
        for (const each of page) {
          // At once, or edits that fill the window would let runs pass those behind them.
          if ('edit' in each.work) await this.edit(each.work, each);
          else runs.push([each.work, each]);
        }
      }
    }
    if (runs.length > 0 || Date.now() - this.refreshedAt > LINGER_MS) {
      this.refreshedAt = Date.now();
      if (!(await this.retrying(() => this.parts.runner.refresh()))) return false;
    }
    for (const [run, taken] of runs) void this.scheduler.run(run, () => this.run(run, taken));
    return true;
  }

  /** Never rejects. */
  private async run(run: QueuedRun, { key, finish }: Taken): Promise<void> {
    const steps = this.steps.get(key) ?? new Steps(this.workspace);
    this.steps.set(key, steps);
    try {
      while (this.parts.memory.isFull) await this.checkpointer.makeRoom();
      const startedAt = Date.now();
      const result = await this.parts.runner.run(run, steps, this.stopping.signal);
      if (result)
        this.log.addRun({ run, result, wallTime: Date.now() - startedAt, hasActed: steps.hasActed });
    } catch (error) {
      // At once, or the device's next run would start before this one has ended.
      return this.stopping.abort(error);
    }
    this.steps.delete(key);
    finish();
    this.noteChange();
  }

  private async edit(edit: StorageEdit, { finish }: Taken): Promise<void> {
    while (this.parts.memory.isFull) await this.checkpointer.makeRoom();
    try {
      await this.retrying(() => this.workspace.storedValues.apply(edit, finish));
      this.noteChange();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const message = `An entry set through the API was not kept. ${error.message}`;
      this.logError({ name: 'StorageFull', message }, 1);
      finish();
    }
  }

  private logError(error: RunError, count: number): void {
    this.log.addError(error, count);
    this.noteChange();
  }

  private progress(): Omit<Snapshot, 'changes'> {
    const snapshot: Omit<Snapshot, 'changes'> = { cursors: {}, steps: {} };
    for (const [source, { cursor }] of this.readers) snapshot.cursors[source] = cursor;
    for (const [key, { recorded }] of this.steps) if (recorded) snapshot.steps[key] = recorded;
    return snapshot;
  }

  private noteChange(): void {
    this.checkpointer.hasChanges = true;
    this.activeAt = Date.now();
  }

  private retrying<Result>(step: () => Promise<Result>): Promise<Result> {
    return retry(step, this.parts.metrics.retry);
  }
}
