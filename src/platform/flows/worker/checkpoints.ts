import { randomUUID } from 'node:crypto';
import type { Store } from '../../../ports/store.ts';
import { Collection } from '../../../storage/collection.ts';
import { ServiceError } from '../../../support/service-error.ts';
import type { FlowAddress } from '../queue/queued-run.ts';

export const LEASE_MS = 10_000;
/** In characters, each of which may take three bytes. */
const PART_LENGTH = 280_000;

/** How far a flow has come in one backlog. */
export interface Cursor {
  /** All before this number are done, except those in `open`. */
  next: number;
  open: number[];
  /** How many of the backlog's refusals have been logged. */
  refused: number;
}

/** One of a flow's documents. Without `json` it has been removed. */
export interface Version {
  /** The checkpoint that it belongs to, so that a late write of a lost worker cannot replace a newer one. */
  commit: number;
  json?: string;
  expiresAt?: number;
}

/** A flow at one instant. It is stored in one write, so a latch never gets ahead of the run that set it. */
export interface Snapshot {
  cursors: Record<string, Cursor>;
  /** What the steps of unfinished runs gave, by run and step. */
  steps: Record<string, Record<string, string>>;
  /** Changes that may not have reached their own documents yet. */
  changes: Record<string, Version>;
}

export interface Totals {
  runCount: number;
  errorCount: number;
}

export interface Checkpoint {
  commit: number;
  /** The one worker that may write. Any other takes its place after `heldUntil`. */
  holder: string;
  heldUntil: number;
  totals: Totals;
  /** The snapshot as JSON, or the start of that. */
  text: string;
  /** The keys of the rest. */
  parts: string[];
}

const NO_SNAPSHOT: Snapshot = { cursors: {}, steps: {}, changes: {} };
const NO_RUNS: Totals = { runCount: 0, errorCount: 0 };

/** Another worker has the flow, or it has been removed. */
export class LeaseLost extends Error {
  override readonly name = 'LeaseLost';
}

export class Checkpoints {
  private readonly checkpoints: Collection<Checkpoint>;
  private readonly parts: Collection<string>;

  constructor(store: Store) {
    this.checkpoints = new Collection(store, 'platformflowcheckpoints', { cacheMegabytes: 8 });
    this.parts = new Collection(store, 'platformflowparts');
  }

  /** Undefined while another worker has the flow. */
  async claim({ home, flowId }: FlowAddress): Promise<Checkpoint | undefined> {
    const holder = randomUUID();
    const first = { commit: 0, totals: NO_RUNS, text: JSON.stringify(NO_SNAPSHOT), parts: [] };
    const checkpoint = await this.checkpoints.update(home.applicationId, flowId, (stored) =>
      stored && stored.heldUntil > Date.now()
        ? stored
        : { ...(stored ?? first), holder, heldUntil: Date.now() + LEASE_MS },
    );
    return checkpoint?.holder === holder ? checkpoint : undefined;
  }

  /** Stores the checkpoint that follows `last`, or throws `LeaseLost`. */
  async commit(
    { home, flowId }: FlowAddress,
    last: Checkpoint,
    snapshot: Snapshot,
    totals: Totals,
    leaseMs: number,
  ): Promise<Checkpoint> {
    const json = JSON.stringify(snapshot);
    const parts: string[] = [];
    for (let start = PART_LENGTH; start < json.length; start += PART_LENGTH) {
      const key = randomUUID();
      await this.parts.put(flowId, key, json.slice(start, start + PART_LENGTH));
      parts.push(key);
    }
    const next: Checkpoint = {
      commit: last.commit + 1,
      holder: last.holder,
      heldUntil: leaseMs && Date.now() + leaseMs,
      totals,
      text: json.slice(0, PART_LENGTH),
      parts,
    };
    const stored = await this.checkpoints.update(home.applicationId, flowId, (current) =>
      current?.holder === last.holder ? next : current,
    );
    await this.parts.remove(flowId, ...(stored === next ? last.parts : []));
    if (stored !== next) throw new LeaseLost('The workflow has passed to another instance');
    return next;
  }

  /** Fails like an outage if a later checkpoint has replaced the parts of this one. */
  async snapshotOf(flowId: string, { text, parts }: Checkpoint): Promise<Snapshot> {
    const found = parts.length > 0 ? await this.parts.getMany(flowId, parts) : new Map<string, string>();
    if (found.size < parts.length) throw new ServiceError('Storage', 'a workflow changed while it was read');
    return JSON.parse(text + parts.map((key) => found.get(key)).join(''));
  }

  async latest({ home, flowId }: FlowAddress): Promise<Snapshot> {
    for (let attempt = 0; ; attempt++) {
      const checkpoint = await this.checkpoints.get(home.applicationId, flowId);
      try {
        return checkpoint ? await this.snapshotOf(flowId, checkpoint) : NO_SNAPSHOT;
      } catch (error) {
        if (attempt === 5) throw error;
      }
    }
  }

  async totalsOf(applicationId: string, flowIds: string[]): Promise<Totals[]> {
    const found = await this.checkpoints.getMany(applicationId, flowIds);
    return flowIds.map((id) => found.get(id)?.totals ?? NO_RUNS);
  }

  async clear({ home, flowId }: FlowAddress): Promise<void> {
    await this.checkpoints.remove(home.applicationId, flowId);
    await this.parts.clear(flowId);
  }
}
