import type { Reading, TelemetryEvent } from '../../events/device-event.ts';
import { MAX_READING_BYTES } from '../../history/history.ts';
import type { RetentionPolicy } from '../../history/retention.ts';
import type { BatchFollower } from '../../live/pipeline.ts';
import type { SharedParts } from '../../optional/contract.ts';
import type { Settings } from '../../settings/settings.ts';
import { Refusal } from '../../support/refusal.ts';
import { bytesOf } from '../../support/units.ts';
import type { Part } from '../base/part.ts';
import type { PlatformBase } from '../platform-base.ts';

const properties = { 'devicecast-platform': 'state' };

export function stateRetention(settings: Settings): RetentionPolicy {
  return (event) =>
    event.properties?.['devicecast-platform'] ? { days: settings.PLATFORM_HISTORY_DAYS } : undefined;
}

/**
 * Publishes readings as telemetry, and also records them, so that a query made straight afterwards has them.
 * History keeps one value per key and millisecond of what Devicecast publishes, so their second arrival
 * through the Event Hub adds nothing.
 */
export async function reportState(
  { publisher, history, live }: SharedParts,
  deviceId: string,
  readings: Reading[],
): Promise<void> {
  if (readings.length === 0) return;
  if (readings.some(({ values }) => bytesOf(values) > MAX_READING_BYTES)) {
    throw new Refusal(413, `data: one report is limited to ${MAX_READING_BYTES / 1024} KB`);
  }
  const header = { kind: 'telemetry', deviceId, properties } as const;
  await (await publisher()).publish(readings.map((reading) => ({ ...header, ...reading })));
  const enqueuedAt = Date.now();
  const events = readings.map(
    (reading, seq): TelemetryEvent => ({
      ...header,
      seq,
      enqueuedAt,
      time: reading.time,
      message: {},
      readings: [reading],
    }),
  );
  await history.record({ stream: 'platform', events, skipped: [] }, [stateRetention(live.settings)]);
}

export class States implements Part {
  readonly counters = {};

  constructor(readonly platform: PlatformBase) {}

  readonly follow: BatchFollower = async () => {};
}
