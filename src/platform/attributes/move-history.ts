import type { Reading, TelemetryEvent } from '../../events/device-event.ts';
import type { Json } from '../../protocol/json.ts';
import { bytesOf } from '../../support/units.ts';
import type { Device } from '../devices/device.ts';
import type { PlatformBase } from '../platform-base.ts';
import { STATE_PROPERTIES, stateRetention } from '../state/states.ts';
import { attributeOf } from './edits.ts';

const BATCH_BYTES = 128 * 1024;

export interface Rename {
  from: string;
  to: string;
}

/**
 * Records an attribute's values under its new name, and then forgets the old. It goes by the device as it is now, so
 * it is safe to repeat, and does nothing after a rename that was refused.
 */
export async function moveHistory(
  device: Device,
  { from, to }: Rename,
  { history, live }: PlatformBase,
): Promise<void> {
  if (attributeOf(device, from) || !attributeOf(device, to)) return;
  const enqueuedAt = Date.now();
  const record = (readings: Reading[]): Promise<void> => {
    const header = { kind: 'telemetry', deviceId: device.id, properties: STATE_PROPERTIES } as const;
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
    return history.record({ stream: 'platform', events, skipped: [] }, [stateRetention(live.settings)]);
  };
  const batch: Reading[] = [];
  let bytes = 0;
  for await (const { time, values } of history.scan(device.id, { keys: [from] })) {
    if (bytes >= BATCH_BYTES) {
      await record(batch.splice(0));
      bytes = 0;
    }
    const reading = { time, values: { [to]: values[from] as Json } };
    batch.push(reading);
    bytes += bytesOf(reading);
  }
  if (batch.length === 0) return;
  await record(batch);
  await history.forgetKeys(device.id, [from]);
}
