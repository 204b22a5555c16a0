import { type Budget, requireDepth, requireLength } from './budget.ts';

// JavaScript's own conversions would call a `toString` or `valueOf` that the data brings, and know no limit.

type Primitive = string | number | boolean | null | undefined;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** The only way into a value. It sees own properties alone, so no prototype can be reached. */
export function memberOf(value: unknown, key: string): unknown {
  const canHaveMembers = typeof value === 'string' || (typeof value === 'object' && value !== null);
  return canHaveMembers && Object.hasOwn(value as object, key)
    ? (value as Record<string, unknown>)[key]
    : undefined;
}

export function textOf(value: unknown, budget: Budget, depth = 0): string {
  if (Array.isArray(value)) return joined(value, ',', budget, depth);
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
  if (isRecord(value)) return '[object Object]';
  return budget.spendOn(String(value ?? ''));
}

export function joined(items: unknown[], separator: string, budget: Budget, depth = 0): string {
  requireDepth(depth);
  budget.spend(1 + items.length);
  let length = 0;
  const texts = items.map((item) => {
    const text = textOf(item, budget, depth + 1);
    length += text.length + separator.length;
    requireLength(length - separator.length);
    return text;
  });
  return texts.join(separator);
}

/** A date becomes its epoch milliseconds. */
export function primitiveOf(value: unknown, budget: Budget): Primitive {
  if (value instanceof Date) return value.getTime();
  const isText = typeof value === 'string' || (typeof value === 'object' && value !== null);
  return isText ? textOf(value, budget) : (value as Primitive);
}

export function numberOf(value: unknown, budget: Budget): number {
  return Number(primitiveOf(value, budget));
}

/** `===`, except that dates are compared by their time. */
export function isSame(a: unknown, b: unknown, budget: Budget): boolean {
  if (typeof a === 'string' && typeof b === 'string' && a.length === b.length) budget.spendOn(a);
  return a instanceof Date && b instanceof Date ? a.getTime() === b.getTime() : a === b;
}

/** Below 0 if `a` comes first, and NaN if the two have no order. */
export function compare(a: unknown, b: unknown, budget: Budget): number {
  const [left, right] = [primitiveOf(a, budget), primitiveOf(b, budget)] as [number, number];
  if (left < right) return -1;
  if (left > right) return 1;
  return left <= right ? 0 : Number.NaN;
}

export function entriesOf(value: unknown, budget: Budget): [key: string | number, item: unknown][] {
  if (Array.isArray(value)) {
    budget.spend(value.length);
    return [...value.entries()];
  }
  if (!isRecord(value)) return [];
  const keys = Object.keys(value);
  budget.spend(4 * keys.length);
  return keys.map((key) => [key, value[key]]);
}

export function lengthOf(value: unknown, budget: Budget): number {
  return typeof value === 'string' || Array.isArray(value) ? value.length : entriesOf(value, budget).length;
}

/** Looks through an array's items, an object's values, or a text. */
export function includes(collection: unknown, wanted: unknown, budget: Budget): boolean {
  if (typeof collection !== 'string') {
    return entriesOf(collection, budget).some(([, item]) => isSame(item, wanted, budget));
  }
  if (wanted === undefined || wanted === null) return false;
  const part = textOf(wanted, budget);
  // A search can take the product of both lengths.
  budget.spend((collection.length * part.length) / 2000);
  return budget.spendOn(collection).includes(part);
}

/** Stops at the limits, which a few arrays that hold each other twice would pass by far. */
export function jsonOf(value: unknown, budget: Budget, indent = ''): string | undefined {
  let length = 0;
  const count = (item: unknown, depth: number): void => {
    requireDepth(depth);
    length += depth * indent.length + (typeof item === 'string' ? item.length : 1);
    requireLength(length);
    for (const [key, member] of entriesOf(item, budget)) {
      if (typeof key === 'string') length += key.length;
      count(member, depth + 1);
    }
  };
  count(value, 0);
  return JSON.stringify(value, null, indent);
}
