import type { Revisions } from '../live/sessions/change-marker.ts';
import type { JsonObject } from '../protocol/json.ts';
import { finishAll } from '../support/concurrency.ts';
import type { Cause } from './base/cause.ts';
import type { Home } from './base/home.ts';
import type { Command } from './commands/command.ts';
import type { Event } from './events/event.ts';

interface Change {
  home: Home;
  cause: Cause;
}

interface OfDevice extends Change {
  /** The same when it is replayed. */
  id: string;
  deviceId: string;
  time: number;
  /** When the Event Hub took its event. */
  arrivedAt: number;
  /** Each announcer has streams of its own, and announces each in order. One event may yield several activities. */
  place: { stream: string; seq: number };
}

export interface StateActivity extends OfDevice {
  kind: 'state';
  /** The accepted attributes. Empty if the report held none. */
  data: JsonObject;
  meta?: unknown;
  flowVersion?: string;
  /** Only for a report that was sent in an array: its place among those that were accepted. */
  batch?: { id: string; index: number; size: number };
}

export interface ConnectionActivity extends OfDevice {
  kind: 'connection';
  connected: boolean;
  details: {
    address?: string;
    connectedAt?: number;
    disconnectReason?: string;
    messagesFromDevice?: number;
    messagesToDevice?: number;
  };
}

export type DeviceActivity = StateActivity | ConnectionActivity;

export interface CommandActivity extends Change {
  deviceIds: string[];
  command: Command;
}

export interface EventActivity extends Change {
  event: Event;
  /** Absent for a new event. */
  before?: Event;
}

export interface RowActivity extends Change {
  dataTableId: string;
  change:
    | { action: 'insert' | 'update' | 'delete'; newRow?: JsonObject; oldRow?: JsonObject }
    | { action: 'bulkInsert'; count: number; errorCount: number; rowIds: string[] };
}

/** Tells its listeners, on this instance, and waits for them. */
class Topic<Message extends unknown[]> {
  private readonly listeners: ((...message: Message) => Promise<void>)[] = [];

  listen(listener: (...message: Message) => Promise<void>): void {
    this.listeners.push(listener);
  }

  async announce(...message: Message): Promise<void> {
    await finishAll(this.listeners.map((listener) => listener(...message)));
  }
}

/** How one resource hears of another's changes, once they are stored, without that one knowing it. */
export class Activity {
  /** Announced by the trigger, in each device's order, and again on a replay or after an outage in any listener. */
  readonly devices = new Topic<[DeviceActivity[], Revisions]>();
  /** Announced at most once, as a direct method rests on it. */
  readonly commands = new Topic<[CommandActivity]>();
  /** These two are announced again when work with a `Cause.id` is repeated. */
  readonly events = new Topic<[EventActivity[]]>();
  readonly rows = new Topic<[RowActivity[]]>();
}
