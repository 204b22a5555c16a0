import type { JsonObject } from '../protocol/json.ts';

/** One invocation of the trigger: consecutive events of one Event Hub partition. */
export interface EventBatch {
  /** A short name of the partition, the same on every instance and different for every hub. */
  stream: string;
  /** The sequence numbers of its first and last hub event, whatever they yielded. None if no hub gave them. */
  range?: { first: number; last: number };
  events: DeviceEvent[];
  skipped: Problem[];
}

export type DeviceEvent = TelemetryEvent | TwinEvent | ConnectionEvent | DeletionEvent | NoteEvent;

interface EventHeader {
  deviceId: string;
  moduleId?: string;
  /** The Event Hub's sequence number. */
  seq: number;
  /** When the Event Hub took the event. Like every time here, in epoch milliseconds. */
  enqueuedAt: number;
  /** When it happened, by the best clock available. */
  time: number;
  /** What the app attached to an event that it published, for its own use. No page is sent it. */
  note?: JsonObject;
}

export interface TelemetryEvent extends EventHeader {
  kind: 'telemetry';
  component?: string;
  /** What `d2cMessages` subscribers receive. */
  message: JsonObject;
  /** None for a body that holds no telemetry, several for an array of objects. */
  readings: Reading[];
  /** The application properties, only for events of the operator's own producers: devices can forge them. */
  properties?: Readonly<Record<string, unknown>>;
}

export interface Reading {
  time: number;
  /** Never empty. `__proto__` may be an own key, so read it with `Object.keys` and `Object.hasOwn`. */
  values: JsonObject;
}

export interface TwinEvent extends EventHeader {
  kind: 'twin';
  /** `create` and `replace` carry a whole twin. */
  change: 'patch' | 'replace' | 'create';
  version: number;
  /** As IoT Hub wrote it, with `$metadata` and the nulls that delete. */
  body: JsonObject;
}

export interface ConnectionEvent extends EventHeader {
  kind: 'connection';
  connected: boolean;
  /** IoT Hub's own order of these events: 64 upper-case hex digits, so it compares as text. */
  sequenceNumber?: string;
}

export interface DeletionEvent extends EventHeader {
  kind: 'deletion';
}

/** Carries only its `note`, and says nothing of the device, not even that it is there. */
export interface NoteEvent extends EventHeader {
  kind: 'note';
}

/** Why an event, or a row of it, was skipped or may have been misread. */
export interface Problem {
  /** One of a small fixed set of camelCase words, used as the name of a count. */
  cause: string;
  seq: number;
  deviceId?: string;
  /** Like the excerpt, it may quote the message, and so is never logged. */
  detail?: string;
  /** What to add to a setting, as `NAME=value`. */
  setting?: string;
  excerpt?: string;
}
