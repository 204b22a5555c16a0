import type { Budget } from '../budget.ts';
import { checkPattern, matchesPattern } from '../patterns.ts';
import { compare, includes, isSame, textOf } from '../values.ts';
import type { Helper, Helpers } from './helper.ts';

/** Each is a block, and in parentheses a boolean. */
export const COMPARISONS: Helpers = {
  eq: comparison(isSame),
  ne: comparison((a, b, budget) => !isSame(a, b, budget)),
  gt: comparison((a, b, budget) => compare(a, b, budget) > 0),
  gte: comparison((a, b, budget) => compare(a, b, budget) >= 0),
  lt: comparison((a, b, budget) => compare(a, b, budget) < 0),
  lte: comparison((a, b, budget) => compare(a, b, budget) <= 0),
  includes: comparison(includes),
  match: {
    ...comparison((text, pattern, budget) =>
      matchesPattern(textOf(text, budget), textOf(pattern, budget), budget),
    ),
    check: ([, pattern]) => checkPattern(String(pattern ?? '')),
  },
};

function comparison(holds: (a: unknown, b: unknown, budget: Budget) => boolean): Helper {
  return { takes: [2, 2], call: ([a, b], { budget }) => holds(a, b, budget) };
}
