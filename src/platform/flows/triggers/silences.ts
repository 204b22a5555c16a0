import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Revisions } from '../../../live/sessions/change-marker.ts';
import type { Store } from '../../../ports/store.ts';
import { Collection, type Entry } from '../../../storage/collection.ts';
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

/** One pass over an application's watches. */
interface Look {
  applicationId: string;
  revisions: Revisions;
  now: number;
  heard: Map<string, number>;
  /** The devices that it has found to be removed. */
  gone: Set<string>;
  nextDue: number;
}

/** Inactivity triggers. Arrivals are kept many devices to a document, so a batch costs one transaction. */
export class Silences {
  private readonly documents: Collection<Arrivals>;
  /** By an application's flows as they were loaded, so that a change ends the pause. */
  private readonly pausedUntil = new WeakMap<IndexedFlow[], number>();
  /** The applications whose look is under way, as one can outlast its tick. */
  private readonly looking = new Set<string>();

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
    if (this.looking.has(applicationId)) return;
    this.looking.add(applicationId);
    try {
      const documents = await this.documents.list(applicationId, { prefix: HEARD });
      const [heard, gone] = [lastArrivals(documents), new Set<string>()];
      const look = { applicationId, revisions, now, heard, gone, nextDue: now + LONGEST_PAUSE_MS };
      await this.checkAll(watches, look);
      await this.forget(applicationId, documents, (id) => gone.has(id));
      this.pausedUntil.set(flows, look.nextDue);
    } finally {
      this.looking.delete(applicationId);
    }
  }

  clearApplication(applicationId: string): Promise<void> {
    return this.documents.clear(applicationId);
  }

  /** A document at a time, as each may name every device. Forgets removed triggers and devices on the way. */
  private async checkAll(watches: Watch[], look: Look): Promise<void> {
    const { applicationId, heard } = look;
    const unchecked = groupBy(watches, ({ key }) => key);
    const unused: string[] = [];
    for await (const fired of this.documents.scan(applicationId, { prefix: FIRED })) {
      for (const watch of unchecked.get(fired.key) ?? []) await this.check(watch, fired.value, look);
      if (unchecked.delete(fired.key)) await this.forget(applicationId, [fired], (id) => !heard.has(id));
      else unused.push(fired.key);
    }
    for (const watch of [...unchecked.values()].flat()) await this.check(watch, {}, look);
    await this.documents.remove(applicationId, ...unused);
  }

  private async check(watch: Watch, fired: Arrivals, look: Look): Promise<void> {
    const { flow, trigger } = watch;
    const { applicationId, revisions, now, heard, gone } = look;
    // It goes through every device, and other applications' timers share the event loop.
    if (trigger.type === 'deviceTagInactivity') await nextTurn();
    const silenceMs = (trigger.config.seconds ?? 0) * 1000;
    const armed = candidatesFor(trigger, heard).filter(
      ([id, at]) => at >= flow.triggers.armedAt && fired[id] !== at,
    );
    const silent = new Map(armed.filter(([, at]) => at + silenceMs <= now));
    look.nextDue = armed.reduce(
      (due, [id, at]) => (silent.has(id) ? due : Math.min(due, at + silenceMs)),
      Math.min(look.nextDue, now + silenceMs),
    );
    const devices = await this.deviceCache.some(applicationId, silent.keys(), revisions);
    for (const id of silent.keys()) if (!devices.has(id)) gone.add(id);
    await this.fire(watch, [...devices.values()].map(addresseeOf), silent, now);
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

  private forget(
    applicationId: string,
    documents: Entry<Arrivals>[],
    isGone: (deviceId: string) => boolean,
  ): Promise<void> {
    const keys = documents.filter(({ value }) => Object.keys(value).some(isGone)).map(({ key }) => key);
    return this.documents.updateMany(
      applicationId,
      keys,
      (arrivals) => arrivals && Object.fromEntries(Object.entries(arrivals).filter(([id]) => !isGone(id))),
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

function lastArrivals(documents: Entry<Arrivals>[]): Map<string, number> {
  const heard = new Map<string, number>();
  for (const { value: arrivals } of documents) {
    for (const [id, at] of Object.entries(arrivals)) heard.set(id, Math.max(at, heard.get(id) ?? 0));
  }
  return heard;
}
