import { randomBytes } from 'node:crypto';
import type { Reading, TelemetryEvent } from '../../events/device-event.ts';
import { MAX_READING_BYTES } from '../../history/history.ts';
import type { RetentionPolicy } from '../../history/retention.ts';
import type { BatchFollower } from '../../live/pipeline.ts';
import type { OutgoingEvent } from '../../ports/event-publisher.ts';
import type { Settings } from '../../settings/settings.ts';
import { Refusal } from '../../support/refusal.ts';
import { retry } from '../../support/retry.ts';
import { fingerprint } from '../../support/secrets.ts';
import { bytesOf, DAY_MS } from '../../support/units.ts';
import type { Cause } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import { Once } from '../base/once.ts';
import { type TimeForm, timeOrNow } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import type { PlatformBase } from '../platform-base.ts';
import { type ActivityNote, activityOf } from './activity-notes.ts';
import { convertValues } from './values.ts';

const MAX_AGE_MS = 30 * DAY_MS;
const MAX_LEAD_MS = DAY_MS;
const MAX_META_BYTES = 256 * 1024;

/** Marks telemetry as a platform device's state, which history keeps. */
export const STATE_PROPERTIES = { 'devicecast-platform': 'state' };

export interface StateReport {
  /** Whatever is not a declared attribute, or cannot be converted to its type, is dropped. */
  data: Record<string, unknown>;
  time?: TimeForm;
  meta?: unknown;
  flowVersion?: string;
}

export function stateRetention(settings: Settings): RetentionPolicy {
  return (event) =>
    event.properties?.['devicecast-platform'] ? { days: settings.PLATFORM_HISTORY_DAYS } : undefined;
}

/** Devices' state, on its way into the Event Hub and out of it. */
export class States {
  /** Keeps the reports' times. */
  private readonly once: Once<number[]>;

  constructor(private readonly platform: PlatformBase) {
    this.once = new Once(platform.live.store, 'state');
  }

  /** An array is announced as a batch, even one of a single report. A report that is too large is a 413 `Refusal`. */
  async report(
    home: Home,
    device: Pick<Device, 'id' | 'attributes'>,
    reports: StateReport | StateReport[],
    cause: Cause,
  ): Promise<void> {
    const now = Date.now();
    const converted = [reports].flat().map((report) => ({
      ...report,
      time: timeOrNow(report.time, now),
      values: convertValues(report.data, device.attributes),
    }));
    const changeId = cause.id === undefined ? undefined : fingerprint(`${device.id}\n${cause.id}`);
    const id = changeId ?? randomBytes(12).toString('hex');
    const times = converted.map(({ time }) => time);

    await this.once.run(changeId, times, async (firstTimes) => {
      const accepted = converted
        .map((report, index) => ({ ...report, time: firstTimes[index] ?? report.time }))
        .filter(({ time }) => time >= now - MAX_AGE_MS && time <= now + MAX_LEAD_MS);
      if (accepted.some(({ values }) => bytesOf(values) > MAX_READING_BYTES)) {
        throw new Refusal(413, `data: one report is limited to ${MAX_READING_BYTES / 1024} KB`);
      }
      if (accepted.length === 0) return;
      const events = accepted.map(({ time, values, meta, flowVersion }, index) =>
        eventOf(
          device.id,
          { time, values },
          {
            kind: 'state',
            id: `${id}-${index}`,
            home,
            cause,
            time,
            meta: this.unlessTooLarge(meta, device.id),
            flowVersion,
            batch: Array.isArray(reports) ? { id, index, size: accepted.length } : undefined,
          },
        ),
      );
      await (await this.platform.publisher()).publish(events);
      await this.record(events);
    });
  }

  readonly follow: BatchFollower = async ({ stream, events }, revisions) => {
    const activities = events.flatMap((event) => activityOf(event, stream) ?? []);
    if (activities.length === 0) return;
    const { activity, live } = this.platform;
    await retry(() => activity.devices.announce(activities, revisions), live.metrics.retry);
  };

  /**
   * Lets a query made straight afterwards have the values. History keeps one value per key and millisecond of
   * what Devicecast publishes, so their second arrival through the Event Hub adds nothing.
   */
  private async record(published: OutgoingEvent[]): Promise<void> {
    const { history, live } = this.platform;
    const enqueuedAt = Date.now();
    const events = published
      .filter((event) => event.kind === 'telemetry')
      .map(
        ({ kind, deviceId, properties, time, values }, seq): TelemetryEvent => ({
          kind,
          deviceId,
          properties,
          seq,
          enqueuedAt,
          time,
          message: {},
          readings: [{ time, values }],
        }),
      );
    await history.record({ stream: 'platform', events, skipped: [] }, [stateRetention(live.settings)]);
  }

  /** It would not fit an event beside its report, whose values matter more. */
  private unlessTooLarge(meta: unknown, deviceId: string): unknown {
    if (meta === undefined || bytesOf(meta) <= MAX_META_BYTES) return meta;
    this.platform.live.log.write('warn', "a report's meta is too large, and was left out", { deviceId });
    return undefined;
  }
}

/** A report without values concerns only workflows. As telemetry, pages would be sent an empty message. */
function eventOf(deviceId: string, { time, values }: Reading, note: ActivityNote): OutgoingEvent {
  return Object.keys(values).length > 0
    ? { kind: 'telemetry', deviceId, time, values, properties: STATE_PROPERTIES, note }
    : { kind: 'note', deviceId, time, note };
}
