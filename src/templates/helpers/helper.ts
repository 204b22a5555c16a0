import type { Evaluation } from '../scope.ts';
import { textOf } from '../values.ts';

export interface Helper {
  takes: readonly [least: number, most: number];
  /** Runs on parsing. Arguments that are no literals are undefined. */
  check?(values: unknown[], named: Record<string, unknown>): void;
  call(values: unknown[], evaluation: Evaluation, named: Record<string, unknown>): unknown;
}

export type Helpers = Record<string, Helper>;

export function textHelper(convert: (text: string) => unknown): Helper {
  return {
    takes: [1, 1],
    call([value], { budget }) {
      const text = textOf(value, budget);
      budget.spend(text.length / 4);
      return convert(text);
    },
  };
}
