import { Budget } from '../../../templates/budget.ts';
import { type Path, removePath, writePath } from '../../../templates/paths.ts';
import { isRecord } from '../../../templates/values.ts';
import type { Cause } from '../../base/cause.ts';
import type { Home } from '../../base/home.ts';
import type { Step } from '../run-context.ts';
import { NodeError, type Outcome, outcomeOf } from './failures.ts';
import { MAX_PAYLOAD_SIZE, sizeOf, tooLarge } from './payload-values.ts';
import { withinShare } from './processor-share.ts';
import type { NodeServices, Run } from './run.ts';

/** What a path carries from node to node. A payload is never changed in place, so paths can share one. */
export interface PathState {
  payload: unknown;
  /** The payload's size when it was last measured, and all that has been written since. */
  size: number;
  /** The most that `size` has been, which the run holds for this path. */
  peakSize: number;
  /** The turns taken where paths have parted. With a node's id, it names one visit. */
  route: string;
}

/** One node's turn on one path. */
export class Visit implements PathState {
  payload: unknown;
  size: number;
  peakSize: number;
  readonly route: string;
  readonly budget = new Budget((steps) => this.run.spend(steps));
  /** Set for a node whose templates ask for the time. */
  now: number | undefined;
  private stepsTaken = 0;

  constructor(
    readonly run: Run,
    readonly nodeId: string,
    { payload, size, peakSize, route }: PathState,
  ) {
    this.payload = payload;
    this.size = size;
    this.peakSize = peakSize;
    this.route = route;
  }

  get home(): Home {
    return this.run.context.home;
  }

  get services(): NodeServices {
    return this.run.services;
  }

  step(): Step {
    return this.run.context.step(`${this.route}/${this.nodeId}/${this.stepsTaken++}`);
  }

  read<Value>(query: () => Promise<Value>): Promise<Outcome<Value>> {
    return this.step().read(() => this.attempt(query));
  }

  /** A visit acts at most once. */
  act<Value>(action: (cause: Required<Cause>) => Promise<Value>): Promise<Outcome<Value>> {
    const { id, source, hops } = this.run.context;
    const cause = { source, hops, id: `${id}/${this.route}/${this.nodeId}` };
    return this.step().act(() => this.attempt(() => action(cause)));
  }

  /** Undefined removes what is there. */
  write(path: Path, value: unknown): void {
    const { budget } = this;
    if (path.length === 0 && value !== undefined && !isRecord(value)) {
      throw new NodeError('Validation', 'Only an object can replace the whole payload');
    }
    let size = this.size + sizeOf(value, budget);
    const payload =
      value === undefined
        ? removePath(this.payload, path, budget)
        : writePath(this.payload, path, value, budget);
    if (size > MAX_PAYLOAD_SIZE) size = sizeOf(payload, budget);
    if (size > MAX_PAYLOAD_SIZE) throw tooLarge();
    if (size > this.peakSize) this.run.memory.hold(size - this.peakSize);
    this.peakSize = Math.max(this.peakSize, size);
    this.payload = payload;
    this.size = size;
  }

  /** Its templates are evaluated here, and one checkpoint can release many actions at once. */
  private attempt<Value>(work: () => Promise<Value>): Promise<Outcome<Value>> {
    return withinShare(this.home.applicationId, () => outcomeOf(work));
  }
}
