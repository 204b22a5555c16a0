import { newId } from '../../identity/ids.ts';
import { chunk } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint } from '../../support/secrets.ts';
import type { Cause } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import { stampsAt } from '../base/journal.ts';
import { Once } from '../base/once.ts';
import { timeOrNow } from '../base/times.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Event, EventPatch, NewEvent } from './event.ts';
import { aroundUpdate, withUpdate } from './updates.ts';

const UPDATES_AT_ONCE = 100;

/** Makes and changes events, and announces both. Callers have checked the fields against their schemas. */
export class EventEditor {
  /** Keeps the event's time, which is part of its id. */
  private readonly creations: Once<number, number>;
  /** Keeps the events that were meant, since a query may no longer find those that it has changed. */
  private readonly updates: Once<string[], string[]>;

  constructor(private readonly platform: PlatformBase) {
    this.creations = new Once(platform.live.store, 'event');
    this.updates = new Once(platform.live.store, 'event update');
  }

  async create(home: Home, fields: NewEvent, cause: Cause): Promise<Event> {
    const { events, activity } = this.platform;
    const { state = 'new', eventTags = {} } = fields;
    const device = await this.deviceOf(home, fields.deviceId);
    const seed = cause.id ?? newId();
    const eventAt = (time: number): Event => ({
      ...fields,
      state,
      eventTags,
      ...device,
      ...stampsAt(time, seed),
      ...cause.source,
      updates: [],
    });
    let event: Event | undefined;
    const firstTime = await this.creations.run(cause.id, timeOrNow(fields.creationDate), async (time) => {
      event = eventAt(time);
      await events.addOnce(home.applicationId, event);
      await activity.events.announce([{ home, cause, event }]);
      return time;
    });
    return event ?? eventAt(firstTime);
  }

  /** Resolves to the ids of those that exist. */
  async update(home: Home, eventIds: string[], patch: EventPatch, cause: Cause): Promise<string[]> {
    const { events, activity } = this.platform;
    const device = await this.deviceOf(home, patch.deviceId);
    const updateId = cause.id === undefined ? newId() : fingerprint(cause.id).slice(0, 24);
    return this.updates.run(cause.id, eventIds, async (firstIds) => {
      const updatedIds: string[] = [];
      for (const ids of chunk([...new Set(firstIds)], UPDATES_AT_ONCE)) {
        const updated = new Map<string, Event>();
        await events.change(home.applicationId, ids, (stored) => {
          const changed = withUpdate(stored, updateId, patch, cause.source);
          const event = changed === stored ? stored : { ...changed, ...device };
          updated.set(event.id, event);
          return event;
        });
        const changes = [...updated.values()].map((event) => ({
          home,
          cause,
          ...aroundUpdate(event, updateId),
        }));
        if (changes.length > 0) await activity.events.announce(changes);
        updatedIds.push(...updated.keys());
      }
      return updatedIds;
    });
  }

  private async deviceOf(
    { applicationId }: Home,
    deviceId: string | null | undefined,
  ): Promise<Partial<Event>> {
    if (deviceId === undefined) return {};
    const device = deviceId === null ? undefined : await this.platform.devices.find(applicationId, deviceId);
    if (deviceId && !device) throw new Refusal(400, 'deviceId: must name a device of this application');
    return { deviceId: device?.id, deviceName: device?.name };
  }
}
