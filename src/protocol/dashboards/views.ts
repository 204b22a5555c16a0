/**
 * The routes behind the page. Refusals are `{type, message}`, and a 429 has `Retry-After`.
 * Those under `/platform/dashboard-view` take a view's token as bearer. They answer 401 once it has expired or its
 * access has ended: open another view.
 */
import type { Json, JsonObject } from '../json.ts';
import type { BlockResult } from './block-data.ts';
import type { Block, EventState } from './blocks.ts';
import type { ContextValue, ContextValues, ContextVariable, Dashboard } from './dashboard.ts';

/**
 * `POST /platform/dashboards/{id}/views` answers 201 with a `View`. Its bearer is a user's token, or none, or an
 * earlier view's, which stands in for the password until it expires. It answers 401 with the type
 * `PasswordRequired` if a password is missing or wrong, and 404 if the dashboard is private or does not exist.
 */
export interface ViewRequest {
  password?: string;
  ctx?: ContextValues;
}

export const PASSWORD_REQUIRED = 'PasswordRequired';

export interface ShownVariable {
  name: string;
  type: ContextVariable['type'];
  value: ContextValue;
  /** The value in words, such as a device's name. */
  label: string;
  /** `choice` has a list to pick from, `text` and `number` are typed, and `fixed` is not this viewer's to set. */
  input: 'choice' | 'text' | 'number' | 'fixed';
  min?: number;
  max?: number;
  /** Whether the value asked for was refused, so that this is the default. */
  wasRefused: boolean;
}

export interface ShownContext {
  /** What templates and expressions see as `ctx`. */
  ctx: JsonObject;
  variables: ShownVariable[];
}

export interface View extends ShownContext {
  token: string;
  expiresAt: number;
  /** Its blocks come without their selectors, queries and buttons' actions. */
  dashboard: Pick<
    Dashboard,
    | 'id'
    | 'name'
    | 'description'
    | 'blocks'
    | 'refreshRate'
    | 'duration'
    | 'resolution'
    | 'defaultTheme'
    | 'revision'
  >;
  /** Whether the bearer was a token that may read the dashboard in its own right. */
  isSignedIn: boolean;
  mayEdit: boolean;
  /** The blocks whose buttons or event updates this user may use. */
  actionBlockIds: string[];
}

/** What the viewer puts in place of the dashboard's own. */
export interface TimeRange {
  duration?: number;
  resolution?: number;
  /** Epoch milliseconds. Without it, now. */
  end?: number;
}

/** `POST /platform/dashboard-view/data` answers with a `DataReply`. Ask for all that are due in one call. */
export interface DataRequest extends TimeRange {
  blocks: {
    id: string;
    /** For one graph, unless it has `disallowUserSelectedDuration`. */
    duration?: number;
  }[];
}

export interface DataReply {
  /** If it is not the view's, the dashboard was edited: open another view. */
  revision: number;
  /** By block id. */
  blocks: Record<string, BlockResult>;
}

/** `GET /platform/dashboard-view/choices/{variable}?search=` */
export interface Choices {
  choices: { value: ContextValue; label: string }[];
  /** Whether a narrower search would find others. */
  isTruncated: boolean;
}

/**
 * `POST /platform/dashboard-view/session` answers as `POST /session?frames=compact` does, for `openSession`.
 * `POST /platform/dashboard-view/grants` takes an array of `GrantRequest` and answers with this, for
 * `grantBatchFunction`. The grants end with the view, so each view takes a client of its own.
 */
export type GrantsReply = ('GRANTED' | 'FORBIDDEN')[];

/** `POST /platform/dashboards/{id}/blocks/{blockId}/press`, with a user's token. */
export interface PressRequest {
  controlId: string;
  /** By `templateId`. A control that is left out has its `defaultValue`. */
  values?: Record<string, Json>;
  ctx?: ContextValues;
  /** The view's. If the dashboard was edited since, nothing is sent and the answer is 409. */
  revision?: number;
}

/** `PATCH /platform/dashboards/{id}/blocks/{blockId}/events/{eventId}`, with a user's token. */
export interface EventUpdateRequest {
  state: EventState;
  comment?: string;
  ctx?: ContextValues;
}

/**
 * `POST /platform/dashboards/{id}/preview` runs unsaved blocks for a user who may edit the dashboard. Live values
 * then come through the user's own token, as the client's `accessToken`.
 */
export interface PreviewRequest extends TimeRange {
  blocks: Block[];
  contextConfiguration?: ContextVariable[];
  ctx?: ContextValues;
}

export interface PreviewReply extends ShownContext {
  blocks: Record<string, BlockResult>;
}
