import { newId } from '../../identity/ids.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { groupBy } from '../../support/lists.ts';
import type { Cause } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import { Journal, stampsAt } from '../base/journal.ts';
import type { Part } from '../base/part.ts';
import type { Period } from '../base/times.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { ActivityNote } from '../state/activity-notes.ts';
import { type ConnectionChange, type LogEntry, withConnection } from './connection.ts';

const AT_ONCE = 16;

/** Whether devices are connected, and the log of when they were. */
export class Connections implements Part {
  /** By device. */
  readonly log: Journal<LogEntry>;

  constructor(private readonly platform: PlatformBase) {
    const { store, settings } = platform.live;
    this.log = new Journal(store, 'platformconnections', 'Log entry', settings.PLATFORM_HISTORY_DAYS, {
      isCounted: false,
    });
  }

  /** It goes through the Event Hub, so pages see it, and the trigger announces it in order with the state. */
  async setStatus(status: Omit<ConnectionChange, 'id' | 'time'>, cause: Cause): Promise<void> {
    const change = { ...status, id: newId(), time: Date.now() };
    const { id, home, deviceId, time, connected, details } = change;
    const note: ActivityNote = { kind: 'connection', id, home, cause, time, details };
    await (await this.platform.publisher()).publish([
      { kind: 'connection', deviceId, time, connected, note },
    ]);
    await this.record([change]);
  }

  /** Stores changes, and announces nothing. Safe to replay. Those of devices that are gone are passed over. */
  async record(changes: readonly ConnectionChange[]): Promise<void> {
    const byDevice = groupBy(changes, ({ deviceId }) => deviceId);
    const applications = groupBy(changes, ({ home }) => home.applicationId);
    const existing = new Map<string, ConnectionChange[]>();
    await mapConcurrently(applications, AT_ONCE, ([applicationId, ofApplication]) => {
      const ids = ofApplication.map(({ deviceId }) => deviceId);
      return this.platform.devices.changeMany(applicationId, ids, (device) => {
        const ofDevice = byDevice.get(device.id) ?? [];
        existing.set(device.id, ofDevice);
        return ofDevice.reduce(withConnection, device);
      });
    });
    await mapConcurrently(existing, AT_ONCE, ([deviceId, ofDevice]) =>
      this.log.addMany(deviceId, ofDevice.map(logEntryOf)),
    );
  }

  /** Removes a period of the device's connection log, of its commands, or of both. */
  async removeHistory(
    deviceId: string,
    period: Period,
    { keepConnectionHistory = false, keepCommandHistory = false } = {},
  ): Promise<void> {
    if (!keepConnectionHistory) await this.log.removePeriod(deviceId, period);
    if (!keepCommandHistory) await this.platform.commands.removePeriod(deviceId, period);
  }

  clearDevice(_home: Home, deviceId: string): Promise<void> {
    return this.log.clear(deviceId);
  }
}

function logEntryOf({ id, time, statedTime = time, connected, details }: ConnectionChange): LogEntry {
  return {
    ...stampsAt(statedTime, id),
    connected: connected ? 1 : 0,
    ipAddress: details.address,
    disconnectReason: details.disconnectReason,
    messagesFromClient: details.messagesFromDevice,
    messagesToClient: details.messagesToDevice,
  };
}
