import { setTimeout as sleep } from 'node:timers/promises';
import { Collection, type Entry } from '../../storage/collection.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { groupBy } from '../../support/lists.ts';
import { describeError } from '../../support/log.ts';
import type { Home } from '../base/home.ts';
import type { Part } from '../base/part.ts';
import type { Device } from '../devices/device.ts';
import { ancestorsAmong } from '../devices/relatives.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { States } from '../state/states.ts';
import { convertValues } from '../state/values.ts';
import { calculate, isCalculated, wantedOf } from './calculation.ts';

const PARTITION = 'schedule';
const DEFAULT_INTERVAL_SECONDS = 60;
const AT_ONCE = 8;
/** Others share the timer, so work that takes longer goes on behind it. */
const TICK_BUDGET_MS = 2000;
/** A timer may fire just before its second. */
const EARLY_MS = 500;
/** For so long, an entry waits for its device to be stored. */
const SAVING_MS = 60_000;

interface Scheduled {
  home: Home;
  dueAt: number;
  savedAt: number;
}

/** Reports the state of `system` devices, which is calculated from that of their children. */
export class SystemDevices implements Part {
  /** By the application's id and the device's. */
  private readonly schedule: Collection<Scheduled>;
  private readonly busyApplications = new Set<string>();

  constructor(private readonly platform: PlatformBase & { states: States }) {
    this.schedule = new Collection(platform.live.store, 'platformsystems');
  }

  /**
   * For any devices that are being created or changed; only systems cost a call. It is best called before they
   * are stored, so that a crash in between leaves no system that never reports.
   */
  async saved(home: Home, devices: readonly Device[]): Promise<void> {
    const value = { home, dueAt: 0, savedAt: Date.now() };
    const entries = devices.filter(isCalculated).map(({ id }) => ({ key: keyOf(home, id), value }));
    if (entries.length > 0) await this.schedule.putMany(PARTITION, entries);
  }

  async tick(): Promise<void> {
    const due = (await this.schedule.list(PARTITION)).filter(
      ({ value }) => isDue(value) && !this.busyApplications.has(value.home.applicationId),
    );
    const applications = groupBy(due, ({ value }) => value.home.applicationId);
    for (const id of applications.keys()) this.busyApplications.add(id);
    const work = mapConcurrently(applications, AT_ONCE, async ([applicationId, entries]) => {
      const { home } = (entries[0] as Entry<Scheduled>).value;
      const keys = entries.map(({ key }) => key);
      await this.reportDue(home, keys).catch((error: unknown) => this.logFailure({ applicationId }, error));
      this.busyApplications.delete(applicationId);
    });
    await Promise.race([work, sleep(TICK_BUDGET_MS, undefined, { ref: false })]);
  }

  clearApplication(home: Home): Promise<void> {
    return this.schedule.clear(PARTITION, { prefix: keyOf(home, '') });
  }

  private async reportDue(home: Home, keys: string[]): Promise<void> {
    const devices = await this.platform.devices.all(home.applicationId);
    const children = groupBy(devices, ({ parentId }) => parentId);
    const systems = await this.claim(home, keys, devices);
    const ancestorsOf = ancestorsAmong(devices);
    // The innermost first, so that a change reaches the outermost system within one round.
    const levels = [...groupBy(systems, (system) => ancestorsOf(system).length)].sort(([a], [b]) => b - a);
    for (const [, level] of levels) {
      await mapConcurrently(level, AT_ONCE, (system) =>
        this.report(home, system, children.get(system.id) ?? []).catch((error: unknown) =>
          this.logFailure({ applicationId: home.applicationId, deviceId: system.id }, error),
        ),
      );
    }
  }

  /** Moves the due systems on to their next time, and drops the entries of those that are systems no more. */
  private async claim(home: Home, keys: string[], devices: Device[]): Promise<Device[]> {
    const systems = new Map(devices.filter(isCalculated).map((system) => [keyOf(home, system.id), system]));
    const claimed = new Map<string, Device>();
    await this.schedule.updateMany(PARTITION, keys, (entry, key) => {
      const system = systems.get(key);
      claimed.delete(key);
      if (!entry || !isDue(entry)) return entry;
      if (!system) return entry.savedAt > Date.now() - SAVING_MS ? entry : undefined;
      claimed.set(key, system);
      return { ...entry, dueAt: nextTimeOf(system) };
    });
    return [...claimed.values()];
  }

  private async report(home: Home, system: Device, devices: Device[]): Promise<void> {
    const { history, states } = this.platform;
    const children = await mapConcurrently(devices, AT_ONCE, async (device) => {
      const keys = wantedOf(device, system);
      const latest =
        keys.length > 0 ? await history.latest(device.id, { keys, until: Date.now() }) : new Map();
      return { device, latest };
    });
    const data = convertValues(calculate(system, children), system.attributes);
    const keys = Object.keys(data);
    if (keys.length === 0) return;
    if (!system.keepDuplicates) {
      const last = await history.latest(system.id, { keys, until: Date.now() });
      if (keys.every((key) => last.get(key)?.value === data[key])) return;
    }
    const source = { sourceType: 'device', sourceId: system.id, sourceName: system.name } as const;
    await states.report(home, system, { data }, { source });
  }

  private logFailure(fields: Record<string, string>, error: unknown): void {
    this.platform.live.log.write('warn', 'a system was not calculated', {
      ...fields,
      ...describeError(error),
    });
  }
}

function keyOf({ applicationId }: Home, deviceId: string): string {
  return `${applicationId}-${deviceId}`;
}

function isDue({ dueAt }: Scheduled): boolean {
  return dueAt <= Date.now() + EARLY_MS;
}

/** A multiple of the interval, so that systems of one interval are due together. */
function nextTimeOf({ systemInterval = DEFAULT_INTERVAL_SECONDS }: Device): number {
  const interval = systemInterval * 1000;
  return (Math.floor((Date.now() + EARLY_MS) / interval) + 1) * interval;
}
