import { LRUCache } from 'lru-cache';
import { retry } from '../../../support/retry.ts';
import { sizeOf } from '../queue/backlogs.ts';
import type { FlowAddress } from '../queue/queued-run.ts';
import type { RunQueue } from '../queue/run-queue.ts';
import type { Graph } from '../run/graph.ts';
import { type Checkpoints, LeaseLost } from './checkpoints.ts';
import type { Documents } from './documents.ts';
import { FlowRunner, type RunnerParts } from './flow-runner.ts';
import { Memory, newMemoryCache } from './memory.ts';
import { Worker } from './worker.ts';

/** Of runs that an application's workers have read ahead on one instance. Each reads at least a page. */
const READ_AHEAD_MEGABYTES = 32;

export interface WorkersParts extends RunnerParts {
  queue: RunQueue;
  checkpoints: Checkpoints;
  documents: Documents;
  /** Removes what a flow that is gone has left. */
  clear(address: FlowAddress): Promise<void>;
}

/** This instance's workers, and what they keep from one turn to the next. */
export class Workers {
  private readonly cache = newMemoryCache();
  private readonly graphs = new LRUCache<string, Graph>({ maxSize: 8 * 2 ** 20 });
  /** Each flow as this instance left it. Its cached documents hold while nobody else has made a checkpoint. */
  private readonly left = new LRUCache<string, { commit: number; cachePrefix: string }>({ max: 10_000 });
  /** The application of each worker that is at work. */
  private readonly working = new Map<Worker, string>();

  constructor(private readonly parts: WorkersParts) {}

  /** Works on the flow's backlogs, unless they are empty or another worker has them. */
  async work(address: FlowAddress, turnMs: number): Promise<void> {
    const { queue, checkpoints, documents, platform, clear } = this.parts;
    const { metrics } = platform.live;
    const { backlogs } = queue;
    const { flowId } = address;
    if ((await backlogs.of(flowId)).every((backlog) => sizeOf(backlog) === 0)) return;
    const checkpoint = await checkpoints.claim(address);
    if (!checkpoint) return;

    const { commit, holder } = checkpoint;
    const snapshot = await retry(() => checkpoints.snapshotOf(flowId, checkpoint), metrics.retry);
    const left = this.left.get(flowId);
    this.left.delete(flowId);
    const cachePrefix = left?.commit === commit ? left.cachePrefix : holder;
    const memory = new Memory(documents, flowId, this.cache, cachePrefix, commit, snapshot.changes);
    const runner = new FlowRunner(this.parts, this.graphs, address);
    const { applicationId } = address.home;
    const allowance = (): number => this.allowanceIn(applicationId);
    const worker = new Worker(
      { address, backlogs, checkpoints, metrics, memory, runner, allowance },
      checkpoint,
      snapshot,
    );
    this.working.set(worker, applicationId);
    try {
      const outcome = await worker.work(turnMs);
      if (outcome === 'gone') return await clear(address);
      this.left.set(flowId, { commit: worker.checkpointer.checkpoint.commit, cachePrefix });
      if (outcome === 'more') await queue.callWorker(address);
    } catch (error) {
      if (!(error instanceof LeaseLost)) throw error;
      if (!(await runner.refresh())) await clear(address);
    } finally {
      this.working.delete(worker);
    }
  }

  private allowanceIn(applicationId: string): number {
    const workers = [...this.working.values()].filter((id) => id === applicationId).length;
    return (READ_AHEAD_MEGABYTES * 2 ** 20) / workers;
  }
}
