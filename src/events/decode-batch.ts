import { type Formats, NO_FORMATS } from '../formats/catalog.ts';
import { isNoteOnly, isPublished, noteOf } from './aside.ts';
import { decodeBody } from './body.ts';
import { type DecodeSettings, VERBATIM } from './decode-settings.ts';
import type { DeviceEvent, EventBatch, Problem } from './device-event.ts';
import { Envelope, streamName } from './envelope.ts';
import { MessageReader } from './message-reader.ts';
import { operationOf, toNotification } from './notifications.ts';
import { Report } from './report.ts';

export type { DecodeSettings };

export interface Slice extends Required<EventBatch> {
  /** About events that were not skipped, and yet may not be what their sender meant. */
  warnings: Problem[];
}

const SLICE_BYTES = 8 * 1024 * 1024;
/** A reading of a few bytes costs this much on its way to a frame, and one body may hold 100,000. */
const BYTES_PER_READING = 200;

/**
 * Turns what an Event Hub trigger receives (cardinality `many`, data type `binary`) into device events.
 * No event makes it throw. Small bodies may inflate a thousandfold, so the batch comes in consecutive
 * slices, each decoded only when it is asked for.
 */
export function* decodeInSlices(
  bodies: Buffer[],
  triggerMetadata: Record<string, unknown> | undefined,
  settings: DecodeSettings,
  formats: Formats = NO_FORMATS,
): Iterable<Slice> {
  const metadata = triggerMetadata ?? {};
  const stream = streamName(metadata);
  for (let index = 0; index < bodies.length; ) {
    const first = new Envelope(metadata, index).seq;
    const slice: Slice = { stream, range: { first, last: first }, events: [], skipped: [], warnings: [] };
    for (let size = 0; index < bodies.length && size < SLICE_BYTES; index++) {
      const envelope = new Envelope(metadata, index);
      slice.range.last = envelope.seq;
      const report = new Report(envelope.seq, bodies[index] as Buffer);
      const isOurs = isPublished(envelope);
      try {
        size += decodeInto(
          slice,
          envelope,
          report,
          isOurs ? VERBATIM : settings,
          isOurs ? NO_FORMATS : formats,
        );
      } catch (error) {
        report.skip(error);
      }
      slice.skipped.push(...report.skipped);
      if (!isOurs) slice.warnings.push(...report.warnings);
    }
    yield slice;
  }
}

/** Gives the number of decoded bytes that the slice now holds on to. */
function decodeInto(
  { events }: Slice,
  envelope: Envelope,
  report: Report,
  settings: DecodeSettings,
  formats: Formats,
): number {
  report.sender = envelope.sender();
  const note = noteOf(envelope);
  if (note && report.sender !== undefined && isNoteOnly(envelope)) {
    const { seq, enqueuedAt } = envelope;
    events.push({ kind: 'note', deviceId: report.sender, seq, enqueuedAt, time: enqueuedAt, note });
    return BYTES_PER_READING;
  }
  const add = (event: DeviceEvent): void => {
    if (note) event.note = note;
    events.push(event);
  };
  const operation = operationOf(envelope);
  const body = decodeBody(report.body, envelope);
  report.body = body.bytes;
  if (operation) {
    add(toNotification(operation, envelope, body, settings, report));
    return body.bytes.length;
  }
  const reader = new MessageReader(envelope, settings, formats, report);
  let readings = 0;
  for (const event of reader.read(body)) {
    add(event);
    readings += event.kind === 'telemetry' ? event.readings.length : 1;
  }
  return body.bytes.length + reader.budget.spent + readings * BYTES_PER_READING;
}
