import * as z from 'zod';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';
import { sizeOf, toJson } from '../run/payload-values.ts';

/** Of all of a run's output, which is held until the run ends. */
const MAX_SIZE = 64 * 1024;

const shape = {
  message: field.source,
  property: field.source,
  level: z.enum(['verbose', 'info', 'warn', 'error']).default('verbose'),
};

export const debugNode = nodeType(shape, (config) => {
  const message = field.text(config, 'message');
  const property = field.reader({ property: config.property ?? '.' }, 'property');
  return {
    run(visit) {
      const { run, nodeId, budget } = visit;
      const text = message(visit).slice(0, Math.max(0, MAX_SIZE - run.debugSize));
      run.debugSize += text.length;
      const shown = property(visit);
      const size = sizeOf(shown, budget, MAX_SIZE - run.debugSize);
      const fits = run.debugSize + size <= MAX_SIZE;
      if (fits) run.debugSize += size;
      const value = fits ? toJson(shown, budget) : '(too large to show)';
      run.result.debug.push({ nodeId, level: config.level, message: text || undefined, value });
    },
  };
});
