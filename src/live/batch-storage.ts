import type { DeviceEvent, EventBatch } from '../events/device-event.ts';
import { finishAll } from '../support/concurrency.ts';
import { groupBy } from '../support/lists.ts';
import { describeError } from '../support/log.ts';
import type { Dependencies } from './dependencies.ts';
import type { ConnectionChange } from './devices/connection-rules.ts';
import type { Absorbed, Devices } from './devices/devices.ts';
import type { ModuleConnections } from './devices/module-connections.ts';
import type { Twins } from './devices/twins.ts';
import { isolatingFailures } from './isolation.ts';
import type { RoutingTableLoader } from './routing/routing-table-loader.ts';
import type { Updates } from './routing/update.ts';
import { topicOf } from './routing/view.ts';

/**
 * Sees every batch before it goes out. It must be safe to replay, in parts too. An outage has the batch
 * repeated; any other failure is narrowed to its event, which this observer then misses.
 */
export type BatchObserver = (batch: EventBatch) => Promise<void>;

export interface StorageStages {
  devices: Devices;
  twins: Twins | undefined;
  moduleConnections: ModuleConnections;
  routing: RoutingTableLoader;
}

/** What storing a batch found out. A step that had to be narrowed down has a result for each of its parts. */
export interface Stored {
  devices: Map<string, Absorbed>[];
  /** Of twins and of modules' connections. */
  states: Updates[];
  /** Devices whose watchers miss something. */
  lost: Set<string>;
}

/** The first step of a batch: last values, connections, twins, and whatever the optional parts keep. */
export class BatchStorage {
  constructor(
    private readonly dependencies: Dependencies,
    private readonly stages: StorageStages,
  ) {}

  /** The steps fail apart, so an event that one of them cannot take still reaches the others, and the pages. */
  async store(batch: EventBatch, observers: readonly BatchObserver[]): Promise<Stored> {
    const { devices, twins, moduleConnections } = this.stages;
    const events = batch.events.filter((event) => !isOfModule(event) && event.kind !== 'note');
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
}

export function connectionChangesOf(deviceId: string, stored: Stored): ConnectionChange[] {
  return stored.devices.flatMap((part) => part.get(deviceId)?.connectionChanges ?? []);
}

/** A module's twin, connection and deletion are its own. Its telemetry is its device's. */
function isOfModule({ kind, moduleId }: DeviceEvent): boolean {
  return kind !== 'telemetry' && moduleId !== undefined;
}
