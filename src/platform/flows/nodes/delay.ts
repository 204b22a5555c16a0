import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';

export const delayNode = nodeType({ delay: field.source }, (config) => {
  const seconds = field.filledAndChecked(config, 'delay', z.coerce.number().min(0).max(59));
  return {
    async run(visit) {
      const milliseconds = seconds(visit) * 1000;
      const { signal } = visit.run;
      await visit
        .step()
        .read(() => sleep(milliseconds, null, { signal }).catch(() => signal.throwIfAborted()));
    },
  };
});
