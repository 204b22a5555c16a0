import { setMaxListeners } from 'node:events';
import type { CommandSender } from '../../commands/command-sender.ts';
import type { EventEditor } from '../../events/event-editor.ts';
import type { PlatformBase } from '../../platform-base.ts';
import type { States } from '../../state/states.ts';
import type { DataTables } from '../../tables/data-tables.ts';
import type { RunContext, RunResult } from '../run-context.ts';
import { LimitError } from './failures.ts';
import { HeldMemory } from './held-memory.ts';
import { RUN_LIMITS } from './limits.ts';
import { countSteps } from './processor-share.ts';

export interface NodeServices
  extends Pick<PlatformBase, 'live' | 'history' | 'mailer' | 'devices' | 'events'> {
  states: States;
  commandSender: CommandSender;
  eventEditor: EventEditor;
  tables: DataTables;
}

/** What the paths of one run share. */
export class Run {
  readonly result: RunResult = { path: [], pathsCompleted: 0, pathsFailed: 0, debug: [] };
  /** What the walk will throw, so that the run is repeated. */
  interruption: { reason: unknown } | undefined;
  readonly memory: HeldMemory;
  /** About the length of `result.debug` as JSON. */
  debugSize = 0;
  private steps = 0;
  private nodes = 0;
  private readonly deadline = Date.now() + RUN_LIMITS.seconds * 1000;
  private uses: Map<string, number> | undefined;
  private waiting: { controller: AbortController; release(): void } | undefined;

  constructor(
    readonly context: RunContext,
    readonly services: NodeServices,
  ) {
    this.memory = new HeldMemory(context.home.applicationId);
  }

  get isOver(): boolean {
    return this.result.error !== undefined || this.interruption !== undefined;
  }

  /** Aborted when the run fails or its time is up. It is made on first use, as most runs never wait. */
  get signal(): AbortSignal {
    if (this.waiting) return this.waiting.controller.signal;
    const { signal } = this.context;
    const controller = new AbortController();
    // Any number of paths and runs may be waiting.
    setMaxListeners(0, signal, controller.signal);
    const timer = setTimeout(() => controller.abort(outOfTime()), this.deadline - Date.now());
    const pass = (): void => controller.abort(signal.reason);
    signal.addEventListener('abort', pass);
    const release = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', pass);
    };
    this.waiting = { controller, release };
    if (signal.aborted) pass();
    if (this.result.error) this.stopWaiting();
    return controller.signal;
  }

  /** Notes that a node begins, or throws if it may not. */
  admit(nodeId: string): void {
    this.context.signal.throwIfAborted();
    if (this.isOver) throw ended();
    if (Date.now() >= this.deadline) throw outOfTime();
    this.result.path.push(nodeId);
  }

  /** Counts nodes before their paths are made, of which one node can ask for thousands. */
  countNodes(count: number): void {
    this.nodes += count;
    if (this.nodes > RUN_LIMITS.nodes) throw new LimitError(`A run is limited to ${RUN_LIMITS.nodes} nodes`);
  }

  spend(steps: number): void {
    countSteps(this.context.home.applicationId, steps);
    this.steps += steps;
    if (this.steps > RUN_LIMITS.steps)
      throw new LimitError(`A run's templates are limited to ${RUN_LIMITS.steps} steps`);
  }

  /** Counts one of something costly, which `what` names in the plural. */
  use(what: string, limit: number): void {
    this.uses ??= new Map();
    const used = this.uses.get(what) ?? 0;
    if (used === limit) throw new LimitError(`A run is limited to ${limit} ${what}`);
    this.uses.set(what, used + 1);
  }

  stopWaiting(): void {
    this.waiting?.controller.abort(ended());
    this.waiting?.release();
  }
}

function ended(): LimitError {
  return new LimitError('The run has ended');
}

function outOfTime(): LimitError {
  return new LimitError(`A run is limited to ${RUN_LIMITS.seconds} seconds`);
}
