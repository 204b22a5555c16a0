import type { History } from '../history/history.ts';
import type { RetentionPolicy } from '../history/retention.ts';
import type { Responder } from '../http/messages.ts';
import type { DescribedApi } from '../http/openapi.ts';
import type { BatchObserver } from '../live/batch-storage.ts';
import type { Live } from '../live/live.ts';
import type { BatchFollower } from '../live/pipeline.ts';
import type { Issuer } from '../live/sessions/device-access.ts';
import type { GrantOrder } from '../live/sessions/grants.ts';
import type { Blobs } from '../ports/blobs.ts';
import type { EventPublisher } from '../ports/event-publisher.ts';
import type { Mailer, Push } from '../ports/notifications.ts';
import type { Queue } from '../ports/queue.ts';

/** What an optional API is built from. Each adapter is loaded by its first use. */
export interface SharedParts {
  live: Live;
  history: History;
  publisher: () => Promise<EventPublisher>;
  blobs: () => Promise<Blobs>;
  /** Undefined where the service is not set up. */
  mailer: (() => Promise<Mailer>) | undefined;
  push: (() => Promise<Push>) | undefined;
  queue: (() => Promise<Queue>) | undefined;
}

/** Applies grants in the name of a token, or throws a 403 `Refusal`. */
export type Granter = (orders: GrantOrder[]) => Promise<void>;

/** What `/accounts` and `/platform` each give the app. */
export interface OptionalApi {
  api: DescribedApi;
  respond: Responder;
  /** Undefined unless the Authorization header holds a usable token of this API. */
  granterFor(authorization: string | null, clientAddress: string): Promise<Granter | undefined>;
  retention: RetentionPolicy;
  /** The earliest time that a session reads of a device's history, given who vouched for its grants. */
  historyStart?(deviceId: string, issuers: Issuer[]): Promise<number>;
  observe?: BatchObserver;
  follow?: BatchFollower;
  /** Runs at least once a minute, on one instance. */
  tend(): Promise<void>;
  /** As often, but apart from `tend`, as it may take minutes. */
  resumeExports?(): Promise<void>;
  /** Runs every `PLATFORM_TICK_SECONDS`, on one instance. */
  tick?(): Promise<void>;
  /** Is given each message of `queue`. */
  runFlow?(message: unknown): Promise<void>;
}
