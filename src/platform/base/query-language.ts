import { isJsonObject } from '../../protocol/json.ts';
import { Refusal } from '../../support/refusal.ts';
import type { TagSelector } from './fields.ts';
import { readTime, type TimeForm, timeForm } from './times.ts';

export type Test<Item> = (item: Item) => boolean;
export type Tag = Required<TagSelector>;

/** A field with several values meets a condition if one of them does. */
export type QueryField<Item> =
  | { text(item: Item): string | null | undefined | string[] }
  | { date(item: Item): string | undefined }
  | { tags(item: Item): Tag[] };
export type QueryFields<Item> = Record<string, QueryField<Item>>;

type Value = string | number | null;
type Fold = (value: Value) => Value;

const asIs: Fold = (value) => value;
const lowerCase: Fold = (value) => (typeof value === 'string' ? value.toLowerCase() : value);

const MAX_CONDITIONS = 2000;
const MAX_DEPTH = 16;
const COMPARISONS = new Map<string, (value: string | number, operand: string | number) => boolean>([
  ['$gt', (value, operand) => value > operand],
  ['$gte', (value, operand) => value >= operand],
  ['$lt', (value, operand) => value < operand],
  ['$lte', (value, operand) => value <= operand],
  ['$startsWith', (value, operand) => `${value}`.startsWith(`${operand}`)],
  ['$endsWith', (value, operand) => `${value}`.endsWith(`${operand}`)],
  ['$contains', (value, operand) => `${value}`.includes(`${operand}`)],
]);

/** Turns `query` or `deviceQuery` into a test, or throws a 400 `Refusal` that names what is wrong. */
export function compileQuery<Item>(query: unknown, fields: QueryFields<Item>): Test<Item> {
  let conditions = 0;

  function compile(node: unknown, depth: number): Test<Item> {
    if (!isJsonObject(node)) throw invalid('must be made of objects');
    if (depth > MAX_DEPTH) throw invalid(`is limited to ${MAX_DEPTH} levels`);
    return allOf(
      Object.entries(node).map(([name, operand]) => {
        if (++conditions > MAX_CONDITIONS) throw invalid(`is limited to ${MAX_CONDITIONS} conditions`);
        const branches = (): Test<Item>[] => listOf(name, operand).map((each) => compile(each, depth + 1));
        if (name === '$and') return allOf(branches());
        if (name === '$or') return anyOf(branches());
        if (name === '$nor') return not(anyOf(branches()));
        const field = Object.hasOwn(fields, name) ? fields[name] : undefined;
        if (!field) throw invalid(`has no field ${name}; it has ${Object.keys(fields).join(', ')}`);
        return condition(field, operand);
      }),
    );
  }

  return compile(query ?? {}, 0);
}

export function hasTag(tags: Tag[], { key, value }: TagSelector): boolean {
  return tags.some((tag) => tag.key === (key ?? tag.key) && tag.value === (value ?? tag.value));
}

function condition<Item>(field: QueryField<Item>, operand: unknown): Test<Item> {
  const entries = isJsonObject(operand) ? Object.entries(operand) : [];
  if (!entries.some(([key]) => /^\$(?!date$|tagKey$|tagValue$)/.test(key)))
    return equals(field, operand, asIs);
  const fold = entries.some(([key, value]) => key === '$ci' && value === true) ? lowerCase : asIs;
  const operations = entries.filter(([operator]) => operator !== '$ci');
  if (operations.length === 0) throw invalid('needs an operator beside $ci');
  return allOf(
    operations.map(([operator, value]) => {
      if (operator === '$eq') return equals(field, value, fold);
      if (operator === '$ne') return not(equals(field, value, fold));
      if (operator !== '$in' && operator !== '$nin') return compares(field, operator, value, fold);
      const isAmong = anyOf(listOf(operator, value).map((each) => equals(field, each, fold)));
      return operator === '$in' ? isAmong : not(isAmong);
    }),
  );
}

function equals<Item>(field: QueryField<Item>, operand: unknown, fold: Fold): Test<Item> {
  if ('tags' in field)
    return allOf(selectorsOf(operand).map((tag) => (item) => hasTag(field.tags(item), tag)));
  const wanted = fold(operandOf(field, operand));
  return (item) => valuesOf(field, item).map(fold).includes(wanted);
}

function compares<Item>(field: QueryField<Item>, operator: string, operand: unknown, fold: Fold): Test<Item> {
  const compare = COMPARISONS.get(operator);
  if (!compare || 'tags' in field) throw invalid(`cannot use ${operator} here`);
  const wanted = fold(operandOf(field, operand));
  if (wanted === null) throw invalid(`cannot use ${operator} with null`);
  return (item) =>
    valuesOf(field, item)
      .map(fold)
      .some((value) => value !== null && compare(value, wanted));
}

/** Takes `{key, value}`, `{$tagKey, $tagValue}` or `{floor: '2'}`. */
function selectorsOf(operand: unknown): TagSelector[] {
  if (!isJsonObject(operand) || Object.values(operand).some((value) => typeof value !== 'string')) {
    throw invalid('compares tags with an object of strings');
  }
  const {
    $tagKey,
    $tagValue,
    key = $tagKey,
    value = $tagValue,
    ...named
  } = operand as Record<string, string>;
  const selectors = Object.entries(named).map(([key, value]) => ({ key, value }));
  return (key ?? value) === undefined ? selectors : [...selectors, { key, value }];
}

function valuesOf<Item>(field: Exclude<QueryField<Item>, { tags: unknown }>, item: Item): Value[] {
  if ('text' in field) return [field.text(item) ?? null].flat();
  const date = field.date(item);
  return [date === undefined ? null : Date.parse(date)];
}

function operandOf<Item>(field: QueryField<Item>, operand: unknown): Value {
  if (operand === null) return null;
  if ('date' in field) {
    const time = timeForm.safeParse(operand).success ? readTime(operand as TimeForm) : undefined;
    if (time === undefined) throw invalid('compares a date with a time');
    return time;
  }
  if (typeof operand === 'object') throw invalid('compares text with text');
  return String(operand);
}

function listOf(operator: string, operand: unknown): unknown[] {
  if (Array.isArray(operand) && operand.length <= 1000) return operand;
  throw invalid(`needs an array of at most 1000 for ${operator}`);
}

function allOf<Item>(tests: Test<Item>[]): Test<Item> {
  return (item) => tests.every((test) => test(item));
}

function anyOf<Item>(tests: Test<Item>[]): Test<Item> {
  return (item) => tests.some((test) => test(item));
}

function not<Item>(test: Test<Item>): Test<Item> {
  return (item) => !test(item);
}

function invalid(problem: string): Refusal {
  return new Refusal(400, `The query ${problem}`);
}
