import { setImmediate as nextTurn } from 'node:timers/promises';

/** What an application's runs may take together in one turn of the event loop. A node is not cut short for it. */
const STEPS_PER_TURN = 20_000;

const shares = new Map<string, { steps: number; renewed: Promise<unknown> }>();

export function countSteps(applicationId: string, steps: number): void {
  const share = shares.get(applicationId);
  if (share) share.steps += steps;
  else shares.set(applicationId, { steps, renewed: nextTurn().then(() => shares.delete(applicationId)) });
}

/** Begins `work` at once, or else in the first turn in which the application has steps left. */
export async function withinShare<Result>(
  applicationId: string,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  for (;;) {
    const share = shares.get(applicationId);
    if (!share || share.steps < STEPS_PER_TURN) return work();
    await share.renewed;
  }
}
