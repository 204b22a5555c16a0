import { useState } from 'react';

export interface Action {
  /** Does nothing while an earlier one is under way. */
  run(work: () => Promise<unknown>): void;
  state: 'idle' | 'busy' | 'done' | 'failed';
  error?: unknown;
}

/** Runs what a button or form asks for, and keeps how it ended. */
export function useAction(): Action {
  const [outcome, setOutcome] = useState<Omit<Action, 'run'>>({ state: 'idle' });
  return {
    ...outcome,
    run(work) {
      if (outcome.state === 'busy') return;
      setOutcome({ state: 'busy' });
      work().then(
        () => setOutcome({ state: 'done' }),
        (error: unknown) => setOutcome({ state: 'failed', error }),
      );
    },
  };
}
