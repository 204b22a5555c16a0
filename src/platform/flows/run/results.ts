import * as z from 'zod';
import { type Outcome, valueOrThrow } from './failures.ts';
import * as field from './fields.ts';
import type { ConfigOf } from './node-type.ts';
import type { Visit } from './visit.ts';

type OutcomeWriter<Value = unknown> = (visit: Visit, outcome: Outcome<Value>) => void;

export const errorFields = {
  errorBehavior: z.enum(['throw', 'payloadPath']).default('throw'),
  errorPath: field.source,
};

/** A refusal goes where the result would. With no such place nobody could see it, so it ends the run. */
export function resultWriter(config: { resultPath?: string }): OutcomeWriter {
  const write = field.writer(config, 'resultPath');
  return (visit, outcome) =>
    write(visit, 'error' in outcome && config.resultPath ? outcome : valueOrThrow(outcome));
}

/** For nodes with an `errorBehavior`. */
export function resultOrErrorWriter<Value>(
  config: ConfigOf<typeof errorFields>,
  write: (visit: Visit, value: Value) => void,
): OutcomeWriter<Value> {
  const writeError = config.errorBehavior === 'payloadPath' && field.given(field.writer, config, 'errorPath');
  return (visit, outcome) =>
    'error' in outcome && writeError ? writeError(visit, outcome.error) : write(visit, valueOrThrow(outcome));
}
