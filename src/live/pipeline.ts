import type { DeviceEvent, EventBatch } from '../events/device-event.ts';
import { finishAll } from '../support/concurrency.ts';
import { describeError } from '../support/log.ts';
import { isOutage } from '../support/service-error.ts';
import { BatchPacing } from './batch-pacing.ts';
import {
  type BatchObserver,
  BatchStorage,
  connectionChangesOf,
  type StorageStages,
  type Stored,
} from './batch-storage.ts';
import { BatchUpdates } from './batch-updates.ts';
import type { Delivery } from './delivery/delivery.ts';
import type { Dependencies } from './dependencies.ts';
import type { ConnectionChange } from './devices/connection-rules.ts';
import type { Connections } from './devices/connections.ts';
import { Handovers } from './handovers.ts';
import { isolatingFailures } from './isolation.ts';
import type { RoutingTable } from './routing/routing-table.ts';
import type { Origin, Updates } from './routing/update.ts';
import type { Revisions } from './sessions/change-marker.ts';
import type { ThrottledDelivery } from './throttling/throttled-delivery.ts';

/**
 * As an observer, but it runs beside the sends, and so after the look at the change marker. The revisions tell it
 * whether what it remembers is current, at no call of its own.
 */
export type BatchFollower = (batch: EventBatch, revisions: Revisions, stored: StoredBatch) => Promise<void>;

export interface StoredBatch {
  /** What the batch did to a device's connection state, by any of the rules. The same on a replay. */
  connectionChanges(deviceId: string): ConnectionChange[];
  /** Stores and sends events that follow from the batch's, and bear their sequence numbers. No follower sees them. */
  derive(events: DeviceEvent[]): Promise<void>;
}

/** What the optional parts add to a batch. */
export interface BatchHooks {
  observers: readonly BatchObserver[];
  followers: readonly BatchFollower[];
}

interface Stages extends StorageStages {
  connections: Connections;
  delivery: Delivery;
  throttled: ThrottledDelivery | undefined;
}

/** The hot path: a batch of events is stored, then routed, then sent. */
export class Pipeline {
  private readonly handovers = new Handovers();
  private readonly pacing: BatchPacing;
  private readonly storage: BatchStorage;
  private readonly updates: BatchUpdates;

  constructor(
    private readonly dependencies: Dependencies,
    private readonly stages: Stages,
  ) {
    this.pacing = new BatchPacing(dependencies.settings.BATCH_INTERVAL);
    this.storage = new BatchStorage(dependencies, stages);
    this.updates = new BatchUpdates(dependencies);
  }

  /** Throws only for an outage. */
  async process(batch: EventBatch, hooks: BatchHooks): Promise<void> {
    const { metrics } = this.dependencies;
    metrics.batch(batch.events.length + batch.skipped.length);
    for (const { cause, ...example } of batch.skipped) metrics.skip(cause, example);
    this.handovers.begin(batch);
    const [first] = batch.events;
    if (!first) return this.handovers.settle(batch);
    const origin = { stream: batch.stream, since: first.enqueuedAt };
    await this.pacing.run(batch.events.length, origin.since, () => this.handle(batch, origin, hooks));
  }

  private async handle(
    batch: EventBatch,
    origin: Origin,
    { observers, followers }: BatchHooks,
  ): Promise<void> {
    const { metrics } = this.dependencies;
    const { routing } = this.stages;
    metrics.lag(Date.now() - origin.since);

    // Storing comes before the look at the routes. A page subscribes and then reads the last value, so it
    // either is in time for the look, or reads what was stored: no event falls in between.
    const stored = await this.storage.store(batch, observers);
    await this.handovers.settle(batch);
    const table = await routing.current();
    const forFollowers: StoredBatch = {
      connectionChanges: (deviceId) => connectionChangesOf(deviceId, stored),
      derive: async (events) => {
        // A stream of their own, or a page would take them for replays of the same device's own later events.
        const stream = `${batch.stream}+`;
        await this.handle(
          { stream, events, skipped: [] },
          { ...origin, stream },
          { observers, followers: [] },
        );
      },
    };
    await finishAll([
      this.send(batch, origin, stored, table),
      ...followers.map((follow) =>
        isolatingFailures(
          batch.events,
          (events) => follow({ ...batch, events }, routing.revisions, forFollowers),
          ({ deviceId, seq }, error) =>
            metrics.skip('unstorable', { step: 'follower', deviceId, seq, ...describeError(error) }),
        ),
      ),
    ]);
  }

  private async send(batch: EventBatch, origin: Origin, stored: Stored, table: RoutingTable): Promise<void> {
    const { metrics } = this.dependencies;
    const { throttled, delivery, connections } = this.stages;
    const updates = this.updates.of(batch.events, stored, table);
    const { lost } = stored;
    // Should throttling itself fail, what it has sent already is dropped as a replay.
    const receipt =
      (throttled && (await this.unlessLasting(throttled.send(updates, origin, lost)))) ??
      (await delivery.send(updates, origin, lost));
    metrics.lag(Date.now() - origin.since);
    await this.unlessLasting(connections.correctIfLate(statesIn(updates, table), origin.since, receipt));
  }

  private async unlessLasting<Result>(step: Promise<Result>): Promise<Result | undefined> {
    try {
      return await step;
    } catch (error) {
      if (isOutage(error)) throw error;
      this.dependencies.metrics.skip('unroutable', describeError(error));
      return undefined;
    }
  }
}

/** The last connection state of each device among the updates, if anybody watches that. */
function statesIn(updates: Updates, table: RoutingTable): Map<string, boolean> {
  const states = new Map<string, boolean>();
  for (const [deviceId, ofDevice] of updates) {
    const last =
      table.isWatched(deviceId, 'connectionState') &&
      ofDevice.findLast(({ type }) => type === 'connectionState');
    if (last) states.set(deviceId, last.data as boolean);
  }
  return states;
}
