import type { Json } from '../../protocol/json.ts';
import type { Source } from '../base/cause.ts';
import type { Home } from '../base/home.ts';

/**
 * What one run is given. A run that was cut off is walked again from its start, and is then answered from the
 * record of its steps. So it takes the same branches, if whatever can differ passes through a `Step`.
 */
export interface RunContext {
  /** The same when the run is repeated, and no other run of any flow has it. */
  id: string;
  home: Home;
  /** The flow, as the maker of changes. */
  source: Source;
  /** For the `Cause` of each change that the run makes. */
  hops: number;
  /** When the trigger fired. */
  triggeredAt: number;
  /** Aborted once the run has passed to another instance. Its steps then throw the reason. */
  signal: AbortSignal;
  /** `name` is the same when the run is repeated. Each name serves one call. */
  step(name: string): Step;
}

/** What an edit makes of a value: `value` itself to leave it, which costs no write, or undefined to remove it. */
export interface Edited<Value, Result> {
  value: Value | undefined;
  result: Result;
}

/** Results are recorded as JSON, and must not be changed. A call that throws is not recorded. */
export interface Step {
  /** Edits what a node keeps, such as a latch, exactly once. `key` is any text, and is shared within the flow. */
  remember<Value, Result>(
    key: string,
    edit: (value: Value | undefined) => Edited<Value, Result>,
    /** After this long without a change it may be forgotten. */
    lifeMs?: number,
  ): Promise<Result>;
  /** The same for the flow's storage. Past a limit it throws a `Refusal`. */
  editStored<Result>(key: string, edit: (value: Json | undefined) => Edited<Json, Result>): Promise<Result>;
  allStored(): Promise<Record<string, Json>>;
  /** For what changes nothing: a query, the time, a delay. */
  read<Result>(query: () => Promise<Result>): Promise<Result>;
  /** For a change outside the flow. All that led to it is stored first. It may be repeated, so it needs an id. */
  act<Result>(action: () => Promise<Result>): Promise<Result>;
  /** Answers a waiting webhook call. The first reply wins. */
  reply(replyId: string, reply: WebhookReply): Promise<void>;
}

export interface WebhookReply {
  status: number;
  headers: Record<string, string>;
  body: string;
}

export interface RunError {
  /** Absent if no node is at fault. */
  nodeId?: string;
  name: string;
  message: string;
}

export interface DebugOutput {
  nodeId: string;
  level: 'verbose' | 'info' | 'warn' | 'error';
  message?: string;
  value?: Json;
}

/** How a run ended. Only an outage, or the abort of `signal`, makes a walk throw instead. */
export interface RunResult {
  /** The ids of the nodes that ran, in the order in which they began. */
  path: string[];
  pathsCompleted: number;
  pathsFailed: number;
  debug: DebugOutput[];
  error?: RunError;
  /** The payload as the failing node had it. */
  erroredPayload?: unknown;
}
