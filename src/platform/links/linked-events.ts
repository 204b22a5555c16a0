import type { DeviceEvent, TelemetryEvent } from '../../events/device-event.ts';
import type { ConnectionChange } from '../../live/devices/connection-rules.ts';
import { groupBy } from '../../support/lists.ts';
import type { DeviceActivity } from '../activity.ts';
import type { Cause } from '../base/cause.ts';
import type { CachedDevice } from '../devices/device-cache.ts';
import { STATE_PROPERTIES } from '../state/states.ts';
import type { Link } from './link.ts';
import { stateIn } from './linked-values.ts';

/** What one hub device did in a batch. */
export interface HubNews {
  stream: string;
  events: DeviceEvent[];
  connectionChanges: ConnectionChange[];
}

/** The same, told of its platform device: to the live core and history, and to the platform. */
export interface PlatformNews {
  events: DeviceEvent[];
  activities: DeviceActivity[];
}

export function causeOf({ id, name }: Pick<CachedDevice, 'id' | 'name'>): Cause {
  return { source: { sourceType: 'device', sourceId: id, sourceName: name } };
}

/** A replay gives the same result, as all ids and places come from the hub's events. */
export function translate(
  { stream, events, connectionChanges }: HubNews,
  link: Link,
  device: CachedDevice,
): PlatformNews {
  const news: PlatformNews = { events: [], activities: [] };
  const { deviceId, home } = link;
  const cause = causeOf(device);
  for (const [seq, ofMessage] of groupBy(events, (event) => event.seq)) {
    const { enqueuedAt, time } = ofMessage[0] as DeviceEvent;
    if (enqueuedAt < link.since) continue;
    const id = `${deviceId}-${stream}-${enqueuedAt}-${seq}`;
    const header = { deviceId, seq, enqueuedAt };
    const common = {
      home,
      cause,
      deviceId,
      arrivedAt: enqueuedAt,
      place: { stream: `links:${stream}`, seq },
    };

    const change = connectionChanges.findLast((each) => each.seq === seq);
    if (change) {
      const { connected, time } = change;
      news.events.push({ ...header, kind: 'connection', time, connected });
      news.activities.push({ ...common, kind: 'connection', id: `${id}-c`, time, connected, details: {} });
    }

    const messages = ofMessage.filter((event): event is TelemetryEvent => event.kind === 'telemetry');
    if (messages.length === 0) continue;
    const readings = messages
      .flatMap((message) => message.readings)
      .map(({ time, values }) => ({ time, values: stateIn(values, device.attributes) }))
      .filter(({ values }) => Object.keys(values).length > 0);
    // A message without any attribute still ends a silence.
    for (const [index, reading] of (readings.length > 0 ? readings : [{ time, values: {} }]).entries()) {
      news.activities.push({
        ...common,
        kind: 'state',
        id: `${id}-${index}`,
        time: reading.time,
        data: reading.values,
      });
    }
    // Not the hub's message, of which the application has a right to its attributes alone.
    const last = readings.at(-1);
    if (!last) continue;
    news.events.push({
      ...header,
      kind: 'telemetry',
      time: last.time,
      message: last.values,
      readings,
      properties: STATE_PROPERTIES,
    });
  }
  return news;
}
