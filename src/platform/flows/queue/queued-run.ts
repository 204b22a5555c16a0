import type { Json } from '../../../protocol/json.ts';
import { bytesOf } from '../../../support/units.ts';
import type { Home } from '../../base/home.ts';
import type { RunError } from '../run-context.ts';

export const MAX_RUN_BYTES = 600 * 1024;

export interface FlowAddress {
  home: Home;
  flowId: string;
}

/** A place in an ordered source, by which a replay is told from new work at no cost per run. */
export type Mark = [time: number, seq: number, index: number];

export interface QueuedRun {
  /** The same whenever the same occurrence fires the same trigger. */
  id: string;
  /** Absent for `develop`. */
  versionId?: string;
  startIds: string[];
  triggeredAt: number;
  /** The payload's `time`, if that is not `triggeredAt`. */
  time?: number;
  /** What the trigger gives the payload. */
  payload: { triggerType: string; triggerId: string; data?: unknown; [name: string]: unknown };
  hops: number;
  /** Runs with the same key never overlap, and keep their order. */
  orderKey?: string;
  /** For a run that may be queued twice: its id is remembered, which costs a write. */
  isOnce?: boolean;
  /** Holds it back until `triggeredAt`. */
  isEarly?: boolean;
  /** Its data is the part of an array of reports that begins at `from`. The run starts with the last part. */
  part?: { arrayId: string; from: number; isLast: boolean };
  /** Makes it fail without starting. */
  error?: RunError;
  mark?: Mark;
}

/** A change made through the API. Without a key, it removes every value. */
export interface StorageEdit {
  edit: { key?: string; value?: Json };
  mark?: undefined;
}

export type Work = QueuedRun | StorageEdit;

const TOO_LARGE: RunError = {
  name: 'PayloadTooLarge',
  message: `What a trigger gives a run is limited to ${MAX_RUN_BYTES / 1024} KB`,
};

/** A run that is too large to be queued becomes one that fails, so that its owner hears of it. */
export function withinSizeLimit(work: Work): { work: Work; bytes: number } {
  const bytes = bytesOf(work);
  if (bytes <= MAX_RUN_BYTES || 'edit' in work) return { work, bytes };
  const failing = failingWith(TOO_LARGE, work);
  return { work: failing, bytes: bytesOf(failing) };
}

/** The same run without its data, which fails before its first node. */
export function failingWith(error: RunError, run: QueuedRun): QueuedRun {
  const { triggerType, triggerId } = run.payload;
  return { ...run, startIds: [], payload: { triggerType, triggerId }, error };
}
