import type { Revisions } from '../../../live/sessions/change-marker.ts';
import type { Store } from '../../../ports/store.ts';
import { Collection } from '../../../storage/collection.ts';
import { shardOf } from '../../../storage/shards.ts';
import { groupBy } from '../../../support/lists.ts';
import { fingerprint } from '../../../support/secrets.ts';
import type { DeviceActivity } from '../../activity.ts';
import { iso } from '../../base/times.ts';
import type { DeviceCache } from '../../devices/device-cache.ts';
import type { RunQueue } from '../queue/run-queue.ts';
import { conditionOf, type Trigger } from './trigger.ts';
import type { IndexedFlow } from './trigger-index.ts';
import { type Addressee, addresseeOf } from './trigger-set.ts';

const HEARD = 'heard:';
const FIRED = 'fired:';
/** A report that was stored late is noticed within this. */
const LONGEST_PAUSE_MS = 60_000;

/** When each device's last report arrived. */
type Arrivals = Record<string, number>;

interface Watch {
  flow: IndexedFlow;
  trigger: Trigger;
  /** Of the document that says which silences have fired it. */
  key: string;
}

/** Inactivity triggers. Arrivals are kept many devices to a document, so a batch costs one transaction. */
export class Silences {
  private readonly documents: Collection<Arrivals>;
  /** By an application's flows as they were loaded, so that a change ends the pause. */
  private readonly pausedUntil = new WeakMap<IndexedFlow[], number>();

  constructor(
    store: Store,
    private readonly deviceCache: DeviceCache,
    private readonly queue: RunQueue,
  ) {
    this.documents = new Collection(store, 'platformflowsilences');
  }

  /** For the activity of one application in one stream. */
  async note(
    flows: IndexedFlow[],
    activities: DeviceActivity[],
    devices: Map<string, Addressee>,
  ): Promise<void> {
    const isWatched = (device: Addressee): boolean =>
      flows.some(({ triggers }) => triggers.forDevice('Inactivity', device).length > 0);
    const watched = new Set([...devices.values()].filter(isWatched).map(({ id }) => id));
    const reports = activities.filter(({ kind, deviceId }) => kind === 'state' && watched.has(deviceId));
    const [first] = reports;
    if (!first) return;
    const prefix = `${HEARD}${fingerprint(first.place.stream)}:`;
    const byKey = groupBy(reports, ({ deviceId }) => prefix + shardOf(deviceId));
    await this.documents.updateMany(first.home.applicationId, [...byKey.keys()], (stored, key) => {
      const heard = { ...stored };
      for (const { deviceId, arrivedAt } of byKey.get(key) ?? [])
        heard[deviceId] = Math.max(arrivedAt, heard[deviceId] ?? 0);
      return heard;
    });
  }

  async queueDue(
    applicationId: string,
    flows: IndexedFlow[],
    revisions: Revisions,
    now: number,
  ): Promise<void> {
    const watches = flows.flatMap(watchesOf);
    if (watches.length === 0 || now < (this.pausedUntil.get(flows) ?? 0)) return;
    const stored = new Map((await this.documents.list(applicationId)).map(({ key, value }) => [key, value]));
    const heard = lastArrivals(stored);
    let nextDue = now + LONGEST_PAUSE_MS;
    const gone = new Set<string>();
    for (const watch of watches) {
      const { flow, trigger, key } = watch;
      const silenceMs = (trigger.config.seconds ?? 0) * 1000;
      const fired = stored.get(key) ?? {};
      const armed = candidatesFor(trigger, heard).filter(
        ([id, at]) => at >= flow.triggers.armedAt && fired[id] !== at,
      );
      const silent = new Map(armed.filter(([, at]) => at + silenceMs <= now));
      nextDue = armed.reduce(
        (due, [id, at]) => (silent.has(id) ? due : Math.min(due, at + silenceMs)),
        Math.min(nextDue, now + silenceMs),
      );
      const devices = await this.deviceCache.some(applicationId, silent.keys(), revisions);
      for (const id of silent.keys()) if (!devices.has(id)) gone.add(id);
      await this.fire(watch, [...devices.values()].map(addresseeOf), silent, now);
    }
    await this.tidy(applicationId, stored, watches, gone);
    this.pausedUntil.set(flows, nextDue);
  }

  clearApplication(applicationId: string): Promise<void> {
    return this.documents.clear(applicationId);
  }

  private async fire(
    { flow, trigger, key }: Watch,
    devices: Addressee[],
    silent: Map<string, number>,
    now: number,
  ): Promise<void> {
    const { address, triggers } = flow;
    const due = devices
      .filter((device) => triggers.forDevice('Inactivity', device).includes(trigger))
      .map((device) => ({ device, at: silent.get(device.id) ?? 0 }));
    const runs = due.map(({ device: { id, fields }, at }) =>
      triggers.runOf(trigger, {
        id: `silence:${id}:${at}`,
        triggeredAt: now,
        triggerId: id,
        orderKey: id,
        fields: { ...fields, data: { inactivitySeconds: trigger.config.seconds, lastActivity: iso(at) } },
      }),
    );
    // If the backlog is full, the next look tries again.
    if (runs.length === 0 || !(await this.queue.add(address, runs))) return;
    const fired = Object.fromEntries(due.map(({ device, at }) => [device.id, at]));
    await this.documents.update(address.home.applicationId, key, (stored) => ({ ...stored, ...fired }));
  }

  /** Forgets removed devices and triggers. */
  private async tidy(
    applicationId: string,
    stored: Map<string, Arrivals>,
    watches: Watch[],
    gone: Set<string>,
  ): Promise<void> {
    const isUnused = (key: string): boolean =>
      key.startsWith(FIRED) && !watches.some((watch) => watch.key === key);
    const keys = [...stored]
      .filter(([key, arrivals]) => isUnused(key) || Object.keys(arrivals).some((id) => gone.has(id)))
      .map(([key]) => key);
    await this.documents.updateMany(applicationId, keys, (arrivals, key) =>
      arrivals && !isUnused(key)
        ? Object.fromEntries(Object.entries(arrivals).filter(([id]) => !gone.has(id)))
        : undefined,
    );
  }
}

function watchesOf(flow: IndexedFlow): Watch[] {
  return flow.triggers.ofType('deviceIdInactivity', 'deviceTagInactivity').map((trigger) => ({
    flow,
    trigger,
    key: `${FIRED}${flow.address.flowId}:${fingerprint(conditionOf(trigger))}`,
  }));
}

function candidatesFor({ type, key }: Trigger, heard: Map<string, number>): [id: string, at: number][] {
  if (type === 'deviceTagInactivity') return [...heard];
  const at = heard.get(key);
  return at === undefined ? [] : [[key, at]];
}

function lastArrivals(stored: Map<string, Arrivals>): Map<string, number> {
  const heard = new Map<string, number>();
  for (const [key, arrivals] of stored) {
    if (!key.startsWith(HEARD)) continue;
    for (const [id, at] of Object.entries(arrivals)) heard.set(id, Math.max(at, heard.get(id) ?? 0));
  }
  return heard;
}
