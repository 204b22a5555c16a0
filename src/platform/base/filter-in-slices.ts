import { setImmediate as nextTurn } from 'node:timers/promises';
import { Refusal } from '../../support/refusal.ts';

const MAX_MS = 2000;
const SLICE_MS = 10;

/** Filters by a test that a user wrote: other requests get their turns meanwhile, and a costly one is refused. */
export async function filterInSlices<Item>(items: Item[], matches: (item: Item) => boolean): Promise<Item[]> {
  const matching: Item[] = [];
  let spentMs = 0;
  let sliceStart = performance.now();
  for (const item of items) {
    if (matches(item)) matching.push(item);
    const sliceMs = performance.now() - sliceStart;
    if (sliceMs < SLICE_MS) continue;
    spentMs += sliceMs;
    if (spentMs > MAX_MS)
      throw new Refusal(400, `The query takes over ${MAX_MS / 1000} seconds: make it simpler`);
    await nextTurn();
    sliceStart = performance.now();
  }
  return matching;
}
