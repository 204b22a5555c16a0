import type { Json } from '../../../protocol/json.ts';
import { fingerprint } from '../../../support/secrets.ts';
import type { Edited, Step, WebhookReply } from '../run-context.ts';
import type { Memory } from './memory.ts';
import type { StoredValues } from './stored-values.ts';

/** Of a run's queries and actions together. A larger result is asked for again when the run is repeated. */
const MAX_RECORDED_LENGTH = 64 * 1024;
const ALWAYS_RECORDED_LENGTH = 1024;

/** What the runs of one flow share. */
export interface Workspace {
  memory: Memory;
  storedValues: StoredValues;
  signal: AbortSignal;
  /** Resolves when all that has happened so far is stored. */
  commit(): Promise<void>;
  /** Asks for that soon. */
  noteChange(): void;
  reply(replyId: string, reply: WebhookReply): Promise<void>;
}

/** The steps of one run, with the record of what each gave. */
export class Steps {
  hasActed = false;
  private readonly results: Map<string, string>;
  private recordedLength = 0;

  constructor(
    private readonly workspace: Workspace,
    recorded: Record<string, string> = {},
  ) {
    this.results = new Map(Object.entries(recorded));
  }

  /** Undefined before the first. */
  get recorded(): Record<string, string> | undefined {
    return this.results.size > 0 ? Object.fromEntries(this.results) : undefined;
  }

  step(name: string): Step {
    const { storedValues, reply } = this.workspace;
    return {
      remember: (key, edit, lifeMs) => this.edit(name, `node:${fingerprint(key)}`, edit, lifeMs),
      editStored: <Result>(key: string, edit: (value: Json | undefined) => Edited<Json, Result>) =>
        this.once(name, () =>
          storedValues.with(key, (current, set) => {
            const { value, result } = edit(current);
            set(value);
            return this.record(name, result);
          }),
        ),
      allStored: () => this.once(name, async () => this.recordIfSmall(name, await storedValues.all())),
      read: (query) => this.once(name, async () => this.recordIfSmall(name, await query())),
      act: (action) => this.act(name, action),
      reply: (replyId, answer) => this.act(name, () => reply(replyId, answer)),
    };
  }

  /** The change and its record are made at one instant, so that a checkpoint holds both or neither. */
  edit<Value, Result>(
    name: string,
    key: string,
    edit: (value: Value | undefined) => Edited<Value, Result>,
    lifeMs?: number,
  ): Promise<Result> {
    const { memory } = this.workspace;
    return this.once(name, () =>
      memory.with([key], () => {
        const current = memory.get<Value>(key);
        const { value, result } = edit(current);
        if (value !== current) memory.set(key, value, lifeMs);
        return this.record(name, result);
      }),
    );
  }

  act<Result>(name: string, action: () => Promise<Result>): Promise<Result> {
    this.hasActed = true;
    return this.once(name, async () => {
      await this.workspace.commit();
      return this.recordIfSmall(name, await action());
    });
  }

  private async once<Result>(name: string, perform: () => Promise<Result>): Promise<Result> {
    this.workspace.signal.throwIfAborted();
    const recorded = this.results.get(name);
    return recorded === undefined ? perform() : JSON.parse(recorded).result;
  }

  private record<Result>(name: string, result: Result, json = JSON.stringify({ result })): Result {
    this.results.set(name, json);
    this.workspace.noteChange();
    return result;
  }

  private recordIfSmall<Result>(name: string, result: Result): Result {
    const json = JSON.stringify({ result });
    if (json.length <= ALWAYS_RECORDED_LENGTH) return this.record(name, result, json);
    if (this.recordedLength + json.length > MAX_RECORDED_LENGTH) return result;
    this.recordedLength += json.length;
    return this.record(name, result, json);
  }
}
