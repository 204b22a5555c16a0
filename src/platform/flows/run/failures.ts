import { Refusal } from '../../../support/refusal.ts';
import { TemplateError } from '../../../templates/template-error.ts';

/** A node could not do its work. The message is for the flow's author. */
export class NodeError extends Error {
  constructor(
    override readonly name: string,
    message: string,
  ) {
    super(message);
  }
}

/** Ends the run, whatever the node's `errorBehavior`. */
export class LimitError extends Error {
  override readonly name = 'LimitError';
}

/** An error as flows read it from the payload. */
export interface Failure {
  type: string;
  message: string;
}

/** A failure is a result like any other, so a repeated run does not try the action again. */
export type Outcome<Value> = { value: Value } | { error: Failure };

const REFUSAL_TYPES: Record<number, string> = { 404: 'NotFound', 429: 'RateLimited' };

/** Undefined for an outage, or for a fault of ours. */
export function failureOf(error: unknown): Failure | undefined {
  if (error instanceof Refusal)
    return { type: REFUSAL_TYPES[error.status] ?? 'Validation', message: error.message };
  const isAuthors =
    error instanceof NodeError || error instanceof TemplateError || error instanceof LimitError;
  return isAuthors ? { type: error.name, message: error.message } : undefined;
}

export async function outcomeOf<Value>(action: () => Promise<Value>): Promise<Outcome<Value>> {
  try {
    return { value: await action() };
  } catch (error) {
    if (error instanceof Refusal || error instanceof NodeError) return { error: failureOf(error) as Failure };
    throw error;
  }
}

export function valueOrThrow<Value>(outcome: Outcome<Value>): Value {
  if ('error' in outcome) throw new NodeError(outcome.error.type, outcome.error.message);
  return outcome.value;
}
