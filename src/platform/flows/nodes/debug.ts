import * as z from 'zod';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';
import { sizeOf, toJson } from '../run/payload-values.ts';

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
      const { nodeId, budget } = visit;
      const shown = property(visit);
      const value =
        sizeOf(shown, budget, MAX_SIZE) > MAX_SIZE ? '(too large to show)' : toJson(shown, budget);
      visit.run.result.debug.push({
        nodeId,
        level: config.level,
        message: message(visit).slice(0, MAX_SIZE) || undefined,
        value,
      });
    },
  };
});
