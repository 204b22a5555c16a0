import { Budget } from './budget.ts';

export interface EvaluationOptions {
  /** Shared by evaluations that count as one. Without it, each has its own. */
  budget?: Budget;
  /** What helpers take for the present, in epoch milliseconds. */
  now?: number;
  /** For dates that name no `tz`. UTC by default. */
  timeZone?: string;
  /** Applied to all that double braces print. By default HTML is escaped, except in `jsonEncode`'s text. */
  escape?: (text: string, origin: { isJson: boolean }) => string;
  escapesTripleBraces?: boolean;
}

export interface Evaluation extends EvaluationOptions {
  budget: Budget;
}

/** What names mean at one place in a template. */
export interface Scope {
  evaluation: Evaluation;
  /** `this`. */
  value: unknown;
  /** `../`. */
  parent?: Scope;
  /** `@root`, `@index` and the like. */
  variables: Record<string, unknown>;
  /** Those that blocks have named with `as |item|`. */
  aliases?: Record<string, unknown>;
}

export type Operand = (scope: Scope) => unknown;
export type Printer = (scope: Scope) => string;

export function rootScope(root: unknown, options: EvaluationOptions = {}): Scope {
  const { budget = new Budget() } = options;
  budget.restartClock();
  return { evaluation: { ...options, budget }, value: root, variables: { root } };
}
