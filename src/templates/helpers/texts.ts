import { joined, lengthOf, numberOf, textOf } from '../values.ts';
import { type Helpers, textHelper } from './helper.ts';

export const TEXTS: Helpers = {
  upper: textHelper((text) => text.toUpperCase()),
  lower: textHelper((text) => text.toLowerCase()),
  titleCase: textHelper((text) =>
    text.toLowerCase().replace(/(?<![\p{L}\p{M}\p{N}'’])\p{L}/gu, (initial) => initial.toUpperCase()),
  ),
  trim: textHelper((text) => text.trim()),
  substring: {
    takes: [2, 3],
    call: ([text, start, end], { budget }) =>
      textOf(text, budget).substring(
        numberOf(start, budget),
        numberOf(end ?? Number.POSITIVE_INFINITY, budget),
      ),
  },
  length: { takes: [1, 1], call: ([value], { budget }) => lengthOf(value, budget) },
  join: {
    takes: [1, 2],
    call: ([items, separator], { budget }) =>
      joined(Array.isArray(items) ? items : [items], textOf(separator ?? ',', budget), budget),
  },
  defaultTo: {
    takes: [2, 2],
    call: ([value, fallback]) => (Number.isNaN(value) ? fallback : (value ?? fallback)),
  },
  typeof: { takes: [1, 1], call: ([value]) => typeOf(value) },
};

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  if (value instanceof Date) return 'date';
  return Array.isArray(value) ? 'array' : typeof value;
}
