import type { DeviceEvent, EventBatch } from '../events/device-event.ts';
import { finishAll } from '../support/concurrency.ts';
import { groupBy } from '../support/lists.ts';
import { describeError } from '../support/log.ts';
import { isOutage } from '../support/service-error.ts';
import { BatchPacing } from './batch-pacing.ts';
import type { Delivery } from './delivery/delivery.ts';
import type { Dependencies } from './dependencies.ts';
import type { ConnectionChange } from './devices/connection-rules.ts';
import type { Connections } from './devices/connections.ts';
import type { Absorbed, Devices } from './devices/devices.ts';
import type { ModuleConnections } from './devices/module-connections.ts';
import { isBacklog } from './devices/position.ts';
import type { Twins } from './devices/twins.ts';
import { Handovers } from './handovers.ts';
import { isolatingFailures } from './isolation.ts';
import { addReadings, isTooRepetitive, wholeMessage } from './routing/message-updates.ts';
import type { RoutingTable } from './routing/routing-table.ts';
import type { RoutingTableLoader } from './routing/routing-table-loader.ts';
import type { Origin, Update, Updates } from './routing/update.ts';
import { topicOf } from './routing/view.ts';
import type { Revisions } from './sessions/change-marker.ts';
import type { ThrottledDelivery } from './throttling/throttled-delivery.ts';

/**
 * Sees every batch before it goes out. It must be safe to replay, in parts too. An outage has the batch
 * repeated; any other failure is narrowed to its event, which this observer then misses.
 */
export type BatchObserver = (batch: EventBatch) => Promise<void>;

/**
 * As an observer, but it runs beside the sends, and so after the look at the change marker. The revisions tell it
 * whether what it remembers is current, at no call of its own.
 */
export type BatchFollower = (batch: EventBatch, revisions: Revisions) => Promise<void>;

/** What the optional parts add to a batch. */
export interface BatchHooks {
  observers: readonly BatchObserver[];
  followers: readonly BatchFollower[];
}

interface Stages {
  devices: Devices;
  connections: Connections;
  twins: Twins | undefined;
  moduleConnections: ModuleConnections;
  routing: RoutingTableLoader;
  delivery: Delivery;
  throttled: ThrottledDelivery | undefined;
}

/** What storing a batch found out. A step that had to be narrowed down has a result for each of its parts. */
interface Stored {
  devices: Map<string, Absorbed>[];
  /** Of twins and of modules' connections. */
  states: Updates[];
  /** Devices whose watchers miss something. */
  lost: Set<string>;
}

/** The hot path: a batch of events is stored, then routed, then sent. */
export class Pipeline {
  private readonly handovers = new Handovers();
  private readonly pacing: BatchPacing;

  constructor(
    private readonly dependencies: Dependencies,
    private readonly stages: Stages,
  ) {
    this.pacing = new BatchPacing(dependencies.settings.BATCH_INTERVAL);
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
    const stored = await this.store(batch, observers);
    await this.handovers.settle(batch);
    const table = await routing.current();
    await finishAll([
      this.send(batch, origin, stored, table),
      ...followers.map((follow) =>
        isolatingFailures(
          batch.events,
          (events) => follow({ ...batch, events }, routing.revisions),
          ({ deviceId, seq }, error) =>
            metrics.skip('unstorable', { step: 'follower', deviceId, seq, ...describeError(error) }),
        ),
      ),
    ]);
  }

  private async send(batch: EventBatch, origin: Origin, stored: Stored, table: RoutingTable): Promise<void> {
    const { metrics } = this.dependencies;
    const { throttled, delivery, connections } = this.stages;
    const updates = this.updatesOf(batch.events, stored, table);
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

  /** The steps fail apart, so an event that one of them cannot take still reaches the others, and the pages. */
  private async store(batch: EventBatch, observers: readonly BatchObserver[]): Promise<Stored> {
    const { devices, twins, moduleConnections } = this.stages;
    const events = batch.events.filter((event) => !isOfModule(event));
    const twinEvents =
      events.length < batch.events.length && twins
        ? await this.withoutUnwatchedModuleTwins(batch.events)
        : events;
    const lost = new Set<string>();
    const run = async <Result>(
      step: string,
      all: DeviceEvent[],
      handle: (some: DeviceEvent[]) => Promise<Result>,
    ): Promise<Result[]> =>
      all.length === 0
        ? []
        : isolatingFailures(all, handle, ({ deviceId, seq, kind }, error) => {
            this.dependencies.metrics.skip('unstorable', { step, deviceId, seq, ...describeError(error) });
            if (step !== 'observer' && kind !== 'telemetry') lost.add(deviceId);
          });
    const [ofDevices, ofTwins, ofConnections] = await finishAll([
      run('device', events, (some) => devices.absorb(groupBy(some, ({ deviceId }) => deviceId))),
      twins ? run('twin', twinEvents, (some) => twins.absorb(some)) : [],
      run(
        'module',
        batch.events.filter(
          (event) => event.kind === 'deletion' || (event.kind === 'connection' && isOfModule(event)),
        ),
        (some) => moduleConnections.absorb(some),
      ),
      ...observers.map((observe) =>
        run('observer', batch.events, (some) => observe({ ...batch, events: some })),
      ),
    ]);
    return { devices: ofDevices, states: [...ofTwins, ...ofConnections], lost };
  }

  /** IoT Edge's own modules report often, and a gap in a twin costs a call to IoT Hub. */
  private async withoutUnwatchedModuleTwins(events: DeviceEvent[]): Promise<DeviceEvent[]> {
    const isChange = (event: DeviceEvent): boolean =>
      isOfModule(event) && event.kind === 'twin' && event.change !== 'create';
    if (!events.some(isChange)) return events;
    const table = await this.stages.routing.current();
    return events.filter(
      (event) =>
        !isChange(event) ||
        table.isWatched(event.deviceId, topicOf({ type: 'moduleTwin', moduleId: event.moduleId })),
    );
  }

  private updatesOf(events: DeviceEvent[], stored: Stored, table: RoutingTable): Updates {
    const updates: Updates = new Map();
    const watched = events.filter(({ deviceId }) => table.hasWatchers(deviceId));
    for (const [deviceId, ofDevice] of groupBy(watched, (event) => event.deviceId)) {
      try {
        const all = this.updatesOfDevice(deviceId, ofDevice, stored, table);
        if (all.length > 0) updates.set(deviceId, all);
      } catch (error) {
        this.dependencies.metrics.skip('unroutable', { deviceId, ...describeError(error) });
        stored.lost.add(deviceId);
      }
    }
    return updates;
  }

  private updatesOfDevice(
    deviceId: string,
    events: DeviceEvent[],
    stored: Stored,
    table: RoutingTable,
  ): Update[] {
    const absorbed = stored.devices.flatMap((part) => part.get(deviceId) ?? []);
    const all = [
      ...absorbed.flatMap(({ connectionChanges }) => connectionChanges.map(connectionUpdate)),
      ...stored.states.flatMap((part) => part.get(deviceId) ?? []),
    ];
    const hasStates = all.length > 0;
    const wantsTelemetry = table.isWatched(deviceId, 'telemetry');
    const wantsMessages = table.isWatched(deviceId, 'd2cMessages');
    for (const event of events) {
      if (event.kind !== 'telemetry') continue;
      if (wantsTelemetry) addReadings(all, event, this.stages.throttled && absorbed[0]?.knownUpTo);
      if (wantsMessages) all.push(wholeMessage(event));
      if (wantsTelemetry && isTooRepetitive(event)) {
        this.dependencies.metrics.skip('tooRepetitive', { deviceId, seq: event.seq });
        stored.lost.add(deviceId);
      }
    }
    if (hasStates) all.sort((a, b) => (a.seq ?? 0) - (b.seq ?? 0));
    return all;
  }
}

/** A module's twin, connection and deletion are its own. Its telemetry is its device's. */
function isOfModule({ kind, moduleId }: DeviceEvent): boolean {
  return kind !== 'telemetry' && moduleId !== undefined;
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

function connectionUpdate(change: ConnectionChange): Update {
  const { time, seq, connected } = change;
  return { type: 'connectionState', time, seq, late: isBacklog(change, Date.now()), data: connected };
}
