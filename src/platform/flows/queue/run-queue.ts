import type { SharedParts } from '../../../optional/contract.ts';
import { shardOf } from '../../../storage/shards.ts';
import { describeError } from '../../../support/log.ts';
import { Refusal } from '../../../support/refusal.ts';
import { fingerprint } from '../../../support/secrets.ts';
import { Backlogs, sizeOf } from './backlogs.ts';
import type { FlowAddress, QueuedRun, StorageEdit, Work } from './queued-run.ts';

export const EDITS = 'edits';
export const BACKLOG_FULL = new Refusal(503, "The workflow's backlog is full");

/** A run with its place in an ordered source. Several may share one. */
export interface PlacedRun {
  run: QueuedRun;
  seq: number;
}

/**
 * Runs wait in their flow's backlogs, and a message in the Storage queue calls a worker to them. The messages
 * themselves could not hold them: they come in no order, and hide for ten minutes when an instance is lost.
 */
export class RunQueue {
  readonly backlogs: Backlogs;

  constructor(private readonly platform: Pick<SharedParts, 'live' | 'queue'>) {
    this.backlogs = new Backlogs(platform.live.store);
  }

  /** For a source that gives its runs in order of `seq`, and may replay them. */
  async addInOrder(address: FlowAddress, stream: string, placed: PlacedRun[]): Promise<void> {
    let index = 0;
    const runs = placed.map(({ run, seq }, at): QueuedRun => {
      index = placed[at - 1]?.seq === seq ? index + 1 : 0;
      return { ...run, mark: [run.triggeredAt, seq, index] };
    });
    await this.append(address, fingerprint(stream), runs);
  }

  /** For any other source. False if the backlog is full. */
  add(address: FlowAddress, runs: QueuedRun[]): Promise<boolean> {
    return this.append(
      address,
      'other',
      runs.map((run) => ({ ...run, isOnce: true })),
    );
  }

  async addEdit(address: FlowAddress, edit: StorageEdit['edit']): Promise<void> {
    if (!(await this.append(address, EDITS, [{ edit }]))) throw BACKLOG_FULL;
  }

  /** Never rejects, as `callForUnattended` makes up for a lost message. */
  async callWorker({ home, flowId }: FlowAddress): Promise<void> {
    const { queue, live } = this.platform;
    try {
      await (await queue?.())?.send({ home, flowId } satisfies FlowAddress);
    } catch (error) {
      live.log.write('error', 'workflow could not be queued', { flowId, ...describeError(error) });
    }
  }

  /** Finds the runs whose worker or message was lost. */
  async callForUnattended(flowIds: string[]): Promise<void> {
    await Promise.all(
      [...new Set(flowIds.map(shardOf))].map(async (shard) => {
        const unattended = new Map<string, FlowAddress>();
        for await (const backlog of this.backlogs.inShard(shard)) {
          if (sizeOf(backlog) > 0 && backlog.attendedUntil <= Date.now())
            unattended.set(backlog.flowId, backlog);
        }
        for (const address of unattended.values()) await this.callWorker(address);
      }),
    );
  }

  private async append(address: FlowAddress, source: string, work: Work[]): Promise<boolean> {
    const { refused, needsWorker } = await this.backlogs.append(address, source, work);
    // The runs are stored, so live data need not wait for a slow queue.
    if (needsWorker) void this.callWorker(address);
    if (refused > 0) this.platform.live.metrics.skip('flowBacklogFull', { flowId: address.flowId, refused });
    return refused === 0;
  }
}
