import { isJsonObject, type JsonObject } from '../protocol/json.ts';
import { DAY_MS } from '../support/units.ts';
import type { Reading, TelemetryEvent } from './device-event.ts';
import { type Envelope, own } from './envelope.ts';

/**
 * Holds what live telemetry has no place for: the values of the keys that name a body's time and device, and
 * a time that lies further ahead than a device's clock is trusted to.
 */
const ASIDE_PROPERTY = 'devicecast-aside';
const NOTE_PROPERTY = 'devicecast-note';
const NOTE_ONLY_PROPERTY = 'devicecast-note-only';
const MAX_LEAD_MS = 2 * DAY_MS;

export const NOTE_ONLY = { [NOTE_ONLY_PROPERTY]: 'yes' };

export function setAside(reading: Reading): Record<string, string> {
  return { [ASIDE_PROPERTY]: encode(reading) };
}

export function attachNote(note: object): Record<string, string> {
  return { [NOTE_PROPERTY]: encode(note) };
}

/** Devices choose their properties freely, so what comes from one has no note. */
export function noteOf({ isAuthenticated, application }: Envelope): JsonObject | undefined {
  return isAuthenticated ? undefined : decode(own(application, NOTE_PROPERTY));
}

export function isNoteOnly({ application }: Envelope): boolean {
  return Object.hasOwn(application, NOTE_ONLY_PROPERTY);
}

/** Whether the app published the event itself. */
export function isPublished({ isAuthenticated, application }: Envelope): boolean {
  return !isAuthenticated && Object.hasOwn(application, ASIDE_PROPERTY);
}

/** The reading as it was published. Undefined for an event that came some other way. */
export function readingAsPublished({
  properties,
  readings,
  enqueuedAt,
}: TelemetryEvent): Reading | undefined {
  const aside = parseAside(properties?.[ASIDE_PROPERTY]);
  if (!aside || aside.time < 0 || aside.time > enqueuedAt + MAX_LEAD_MS) return undefined;
  return { time: aside.time, values: { ...readings[0]?.values, ...aside.values } };
}

function parseAside(property: unknown): Reading | undefined {
  const { time, values } = decode(property) ?? {};
  return Number.isInteger(time) && isJsonObject(values) ? { time: time as number, values } : undefined;
}

/** Not plain JSON, which the Functions host and library would be tempted to reshape. */
function encode(value: object): string {
  return Buffer.from(JSON.stringify(value)).toString('base64url');
}

function decode(property: unknown): JsonObject | undefined {
  if (typeof property !== 'string') return undefined;
  try {
    const value: unknown = JSON.parse(Buffer.from(property, 'base64url').toString());
    return isJsonObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
