import { Refusal } from '../../support/refusal.ts';

/** Bulk work keeps a refusal as the outcome of its item, and goes on. Any other failure ends it. */
export async function orRefusal<Result>(work: () => Result | Promise<Result>): Promise<Result | Refusal> {
  try {
    return await work();
  } catch (error) {
    if (isRefusal(error)) return error;
    throw error;
  }
}

export function orThrow<Result>(outcome: Result | Refusal): Result {
  if (isRefusal(outcome)) throw outcome;
  return outcome;
}

export function isRefusal(outcome: unknown): outcome is Refusal {
  return outcome instanceof Refusal;
}
