import * as z from 'zod';
import * as field from '../run/fields.ts';
import { entry, nodeType } from '../run/node-type.ts';

const shape = {
  switchTemplate: field.source,
  cases: z
    .array(entry({ caseTemplate: field.source, caseLabel: field.source, dontBreak: z.boolean().optional() }))
    .max(100)
    .default([]),
};

export const switchNode = nodeType(shape, (config) => {
  const subject = field.filled(config, 'switchTemplate');
  const cases = config.cases.map((each) => ({ ...each, text: field.text(each, 'caseTemplate') }));
  return {
    outputs: cases.length + 1,
    run(visit) {
      const wanted = subject(visit);
      const matches: number[] = [];
      for (const [index, { text, dontBreak }] of cases.entries()) {
        if (text(visit) !== wanted) continue;
        matches.push(index);
        if (!dontBreak) break;
      }
      return matches.length > 0 ? matches : [cases.length];
    },
  };
});
