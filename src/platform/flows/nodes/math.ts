import * as z from 'zod';
import * as field from '../run/fields.ts';
import { entry, nodeType } from '../run/node-type.ts';

const shape = {
  statements: z
    .array(entry({ expression: field.source, resultPath: field.source }))
    .max(100)
    .default([]),
};

export const mathNode = nodeType(shape, (config) => {
  const statements = config.statements.map((statement) => ({
    calculate: field.given(field.expression, statement, 'expression'),
    write: field.given(field.writer, statement, 'resultPath'),
  }));
  return {
    run(visit) {
      for (const { calculate, write } of statements) write(visit, calculate(visit) ?? Number.NaN);
    },
  };
});
