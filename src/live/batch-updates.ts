import type { DeviceEvent } from '../events/device-event.ts';
import { groupBy } from '../support/lists.ts';
import { describeError } from '../support/log.ts';
import { connectionChangesOf, type Stored } from './batch-storage.ts';
import type { Dependencies } from './dependencies.ts';
import type { ConnectionChange } from './devices/connection-rules.ts';
import { isBacklog } from './devices/position.ts';
import { addReadings, isTooRepetitive, wholeMessage } from './routing/message-updates.ts';
import type { RoutingTable } from './routing/routing-table.ts';
import type { Update, Updates } from './routing/update.ts';

/** Turns a stored batch into updates, for the devices that somebody watches. */
export class BatchUpdates {
  constructor(private readonly dependencies: Dependencies) {}

  of(events: DeviceEvent[], stored: Stored, table: RoutingTable): Updates {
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
    const isThrottled = this.dependencies.settings.THROTTLING_INTERVAL > 0;
    const absorbed = isThrottled ? stored.devices.find((part) => part.has(deviceId)) : undefined;
    const knownUpTo = absorbed?.get(deviceId)?.knownUpTo;
    const all = [
      ...connectionChangesOf(deviceId, stored).map(connectionUpdate),
      ...stored.states.flatMap((part) => part.get(deviceId) ?? []),
    ];
    const hasStates = all.length > 0;
    const wantsTelemetry = table.isWatched(deviceId, 'telemetry');
    const wantsMessages = table.isWatched(deviceId, 'd2cMessages');
    for (const event of events) {
      if (event.kind !== 'telemetry') continue;
      if (wantsTelemetry) addReadings(all, event, knownUpTo);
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

function connectionUpdate(change: ConnectionChange): Update {
  const { time, seq, connected } = change;
  return { type: 'connectionState', time, seq, late: isBacklog(change, Date.now()), data: connected };
}
