import { readingAsPublished } from '../../events/aside.ts';
import type { DeviceEvent } from '../../events/device-event.ts';
import type { ConnectionActivity, DeviceActivity, StateActivity } from '../activity.ts';

type KnownFromEvent = 'deviceId' | 'arrivedAt' | 'place' | 'data' | 'connected';

/** Travels with a published event, so that the trigger can announce it without reading anything. */
export type ActivityNote = Omit<StateActivity, KnownFromEvent> | Omit<ConnectionActivity, KnownFromEvent>;

/** Undefined for an event that the platform did not publish, or published without a note. */
export function activityOf(event: DeviceEvent, stream: string): DeviceActivity | undefined {
  const note = event.note as ActivityNote | undefined;
  if (!note) return undefined;
  const { deviceId, enqueuedAt: arrivedAt, seq } = event;
  const place = { stream, seq };
  if (note.kind === 'connection' && event.kind === 'connection') {
    return { ...note, deviceId, arrivedAt, place, connected: event.connected };
  }
  if (note.kind !== 'state') return undefined;
  const reading = event.kind === 'telemetry' ? readingAsPublished(event) : undefined;
  return { ...note, deviceId, arrivedAt, place, data: reading?.values ?? {} };
}
