import { isJsonObject } from '../../protocol/json.ts';
import type { TagSelector } from './fields.ts';
import { invalid, isPlainField, type PlainField, readOperand, type Value, valuesOf } from './query-values.ts';

export type Test<Item> = (item: Item) => boolean;
export type Tag = Required<TagSelector>;

/** A field with several values meets a condition if one of them does. With none, it is null. */
export type QueryField<Item> = PlainField<Item> | TagField<Item>;
export type QueryFields<Item> = Record<string, QueryField<Item>>;

interface TagField<Item> {
  tags(item: Item): TagSelector[];
}

type Fold = (value: Value) => Value;
type Comparison = (value: string | number, operand: string | number) => boolean;

const asIs: Fold = (value) => value;
const lowerCase: Fold = (value) => (typeof value === 'string' ? value.toLowerCase() : value);

const MAX_CONDITIONS = 2000;
/** What a tag test with an operator counts for, as it takes that much longer. */
const TAG_OPERATOR_CONDITIONS = 10;
const MAX_DEPTH = 16;
const OPERATOR = /^\$(?!date$|tagKey$|tagValue$)/;
const ORDERINGS = new Map<string, Comparison>([
  ['$gt', (value, operand) => value > operand],
  ['$gte', (value, operand) => value >= operand],
  ['$lt', (value, operand) => value < operand],
  ['$lte', (value, operand) => value <= operand],
]);
const SEARCHES = new Map<string, Comparison>([
  ['$startsWith', (value, operand) => `${value}`.startsWith(`${operand}`)],
  ['$endsWith', (value, operand) => `${value}`.endsWith(`${operand}`)],
  ['$contains', (value, operand) => `${value}`.includes(`${operand}`)],
]);

/** Turns `query` or `deviceQuery` into a test, or throws a 400 `Refusal` that names what is wrong. */
export function compileQuery<Item>(query: unknown, fields: QueryFields<Item>): Test<Item> {
  return new Compiler().query(query ?? {}, fields, 0);
}

export function hasTag(tags: TagSelector[], { key, value }: TagSelector): boolean {
  return tags.some((tag) => tag.key === (key ?? tag.key) && tag.value === (value ?? tag.value));
}

class Compiler {
  private conditions = 0;

  query<Item>(node: unknown, fields: QueryFields<Item>, depth: number): Test<Item> {
    if (!isJsonObject(node)) throw invalid('must be made of objects');
    if (depth > MAX_DEPTH) throw invalid(`is limited to ${MAX_DEPTH} levels`);
    return allOf(
      Object.entries(node).map(([name, operand]) => {
        this.count(1);
        const branches = (): Test<Item>[] =>
          listOf(name, operand).map((each) => this.query(each, fields, depth + 1));
        if (name === '$and') return allOf(branches());
        if (name === '$or') return anyOf(branches());
        if (name === '$nor') return not(anyOf(branches()));
        const field = Object.hasOwn(fields, name) ? fields[name] : undefined;
        if (!field) throw invalid(`has no field ${name}; it has ${Object.keys(fields).join(', ')}`);
        return this.condition(field, operand, asIs);
      }),
    );
  }

  private condition<Item>(field: QueryField<Item>, operand: unknown, outerFold: Fold): Test<Item> {
    const entries = isJsonObject(operand) ? Object.entries(operand) : [];
    if (!entries.some(([key]) => OPERATOR.test(key))) return this.among(field, [operand], outerFold);
    const fold = entries.some(([key, value]) => key === '$ci' && value === true) ? lowerCase : outerFold;
    const operations = entries.filter(([operator]) => operator !== '$ci');
    if (operations.length === 0) throw invalid('needs an operator beside $ci');
    return allOf(
      operations.map(([operator, value]) => {
        if (operator === '$eq') return this.among(field, [value], fold);
        if (operator === '$ne') return not(this.among(field, [value], fold));
        if (operator === '$in') return this.among(field, listOf(operator, value), fold);
        if (operator === '$nin') return not(this.among(field, listOf(operator, value), fold));
        return compares(field, operator, value, fold);
      }),
    );
  }

  private among<Item>(field: QueryField<Item>, operands: unknown[], fold: Fold): Test<Item> {
    if (!isPlainField(field)) {
      this.count(Math.max(0, operands.length - 1));
      const matches = anyOf(operands.map((operand) => this.tagTest(operand, fold)));
      return (item) => matches(field.tags(item));
    }
    const wanted = new Set(operands.map((operand) => fold(readOperand(field, operand))));
    return (item) => valuesOf(field, item).some((value) => wanted.has(fold(value)));
  }

  /** Takes `{floor: V}`, `{$tagKey: V, $tagValue: V}`, the pair `{key, value}`, or null for no tags at all. */
  private tagTest(operand: unknown, fold: Fold): Test<TagSelector[]> {
    if (operand === null) return (tags) => tags.length === 0;
    if (!isJsonObject(operand)) throw invalid('compares tags with an object, or null');
    const { $tagKey, $tagValue, ...named } = operand;
    const { key, value, ...others } = named;
    const operator = Object.keys(named).find((name) => name.startsWith('$'));
    if (operator) throw invalid(`cannot use ${operator} here`);
    this.count(Math.max(0, Object.keys(others).length - 1));
    const byName = (tests: object): Test<TagSelector[]> =>
      allOf(Object.entries(tests).map(([name, wanted]) => this.tag(name, wanted, fold)));
    const asNames = allOf([byName(named), this.pair($tagKey, $tagValue, fold)]);
    // `key` and `value` may be the names of two tags, or the halves of one.
    const isHalf = (half: unknown, rival: unknown): boolean =>
      half === undefined || (typeof half === 'string' && rival === undefined);
    if ((key ?? value) === undefined || !isHalf(key, $tagKey) || !isHalf(value, $tagValue)) return asNames;
    return anyOf([asNames, allOf([byName(others), this.pair(key ?? $tagKey, value ?? $tagValue, fold)])]);
  }

  /** Halves describe a tag that is there, so `$nin` for the value does not find what lacks the key. */
  private pair(key: unknown, value: unknown, fold: Fold): Test<TagSelector[]> {
    const test = this.tag(key, value, fold);
    return isJsonObject(value) ? allOf([this.tag(key, undefined, fold), test]) : test;
  }

  /** With both halves, the values of the tags that have such a key are tested like a field's. */
  private tag(key: unknown, value: unknown, fold: Fold): Test<TagSelector[]> {
    if (key === undefined && value === undefined) return () => true;
    // The usual test, at a fraction of the cost.
    if (fold === asIs && isTextIfGiven(key) && isTextIfGiven(value))
      return (tags) => hasTag(tags, { key, value });
    this.count(TAG_OPERATOR_CONDITIONS);
    const halves = (tags: TagSelector[], half: keyof Tag): string[] => tags.flatMap((tag) => tag[half] ?? []);
    if (value === undefined) return this.condition({ text: (tags) => halves(tags, 'key') }, key, fold);
    const hasKey: Test<TagSelector> =
      key === undefined ? () => true : this.condition({ text: (tag) => tag.key }, key, fold);
    return this.condition({ text: (tags) => halves(tags.filter(hasKey), 'value') }, value, fold);
  }

  private count(conditions: number): void {
    this.conditions += conditions;
    if (this.conditions > MAX_CONDITIONS) throw invalid(`is limited to ${MAX_CONDITIONS} conditions`);
  }
}

function compares<Item>(field: QueryField<Item>, operator: string, operand: unknown, fold: Fold): Test<Item> {
  const isText = 'text' in field || 'id' in field;
  const compare = ORDERINGS.get(operator) ?? (isText ? SEARCHES.get(operator) : undefined);
  if (!compare || !isPlainField(field)) throw invalid(`cannot use ${operator} here`);
  const wanted = fold(readOperand(field, operand));
  if (wanted === null) throw invalid(`cannot use ${operator} with null`);
  return (item) =>
    valuesOf(field, item)
      .map(fold)
      .some((value) => value !== null && compare(value, wanted));
}

function isTextIfGiven(operand: unknown): operand is string | undefined {
  return operand === undefined || typeof operand === 'string';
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
