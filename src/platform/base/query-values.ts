import { Refusal } from '../../support/refusal.ts';
import { readTime, type TimeForm, timeForm } from './times.ts';

type Texts = string | null | undefined | string[];

/** A field's kind says how a query's operands are read. */
export type PlainField<Item> =
  | { text(item: Item): Texts }
  | { id(item: Item): Texts }
  | { number(item: Item): number | null | undefined }
  | { boolean(item: Item): boolean | null | undefined }
  | { date(item: Item): string | undefined };

/** Dates and booleans are compared as numbers. */
export type Value = string | number | null;

export function isPlainField<Item>(field: PlainField<Item> | { tags: unknown }): field is PlainField<Item> {
  return !('tags' in field);
}

export function valuesOf<Item>(field: PlainField<Item>, item: Item): Value[] {
  if ('number' in field) return [field.number(item) ?? null];
  if ('boolean' in field) {
    const flag = field.boolean(item) ?? null;
    return [flag === null ? null : Number(flag)];
  }
  if ('date' in field) {
    const date = field.date(item);
    return [date === undefined ? null : Date.parse(date)];
  }
  const texts = 'id' in field ? field.id(item) : field.text(item);
  if (!Array.isArray(texts)) return [texts ?? null];
  return texts.length > 0 ? texts : [null];
}

/** Numbers and booleans may come as text, as they do from a template or from brackets in a URL. */
export function readOperand<Item>(field: PlainField<Item>, operand: unknown): Value {
  if (operand === null) return null;
  if ('date' in field) {
    const time = timeForm.safeParse(operand).success ? readTime(operand as TimeForm) : undefined;
    if (time === undefined) throw invalid('compares a date with a time');
    return time;
  }
  const text = typeof operand === 'object' ? undefined : String(operand);
  if ('number' in field) {
    if (!text?.trim() || !Number.isFinite(Number(text))) throw invalid('compares a number with a number');
    return Number(text);
  }
  if ('boolean' in field) {
    if (!/^(?:true|false|1|0)$/i.test(text ?? '')) throw invalid('compares a boolean with true or false');
    return Number(/^(?:true|1)$/i.test(text ?? ''));
  }
  if (text === undefined) throw invalid('compares text with text');
  return 'id' in field ? text.toLowerCase() : text;
}

/** Its message may quote the query, and list the fields that there are. */
export class InvalidQuery extends Refusal {}

export function invalid(problem: string): Refusal {
  return new InvalidQuery(400, `The query ${problem}`);
}
