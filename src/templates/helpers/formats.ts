import { checkTimeZone, formatDate, formatRelative, timeOf } from '../dates.ts';
import { formatNumber } from '../number-format.ts';
import type { Evaluation } from '../scope.ts';
import { jsonOf, textOf } from '../values.ts';
import type { Helper, Helpers } from './helper.ts';

const STEPS_FOR_NUMBER = 25;
const STEPS_FOR_DATE = 250;

export const FORMATS: Helpers = {
  format: {
    takes: [1, 2],
    check,
    call([value, pattern], evaluation, { tz }) {
      const { budget } = evaluation;
      if (value instanceof Date) return dateText(value, pattern, tz, evaluation);
      if (typeof value !== 'number')
        return value && typeof value === 'object' ? jsonOf(value, budget) : value;
      budget.spend(STEPS_FOR_NUMBER);
      return formatNumber(value, textOf(pattern, budget));
    },
  },
  formatDate: {
    takes: [1, 2],
    check,
    call: ([value, pattern], evaluation, { tz }) => dateText(value, pattern, tz, evaluation),
  },
  currentDateTime: {
    takes: [0, 1],
    check,
    call: ([pattern], evaluation, { tz }) => dateText(evaluation.now ?? Date.now(), pattern, tz, evaluation),
  },
  formatDateRelative: {
    takes: [1, 2],
    call([value, reference], { budget, now }) {
      budget.spend(STEPS_FOR_DATE);
      const [time, from] = [value, reference ?? now ?? Date.now()].map(timeOf);
      return time === undefined || from === undefined ? undefined : formatRelative(time, from);
    },
  },
};

function check(...[, { tz }]: Parameters<Required<Helper>['check']>): void {
  if (typeof tz === 'string' && tz) checkTimeZone(tz);
}

function dateText(
  value: unknown,
  pattern: unknown,
  tz: unknown,
  { budget, timeZone }: Evaluation,
): string | undefined {
  budget.spend(STEPS_FOR_DATE);
  const time = timeOf(value);
  return time === undefined
    ? undefined
    : formatDate(time, textOf(pattern, budget), textOf(tz, budget) || timeZone);
}
