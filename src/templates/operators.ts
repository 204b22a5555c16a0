import { type Budget, requireLength } from './budget.ts';
import { compare, includes, isSame, lengthOf, numberOf, primitiveOf } from './values.ts';

type Unary = (value: unknown, budget: Budget) => unknown;
type Binary = (left: unknown, right: unknown, budget: Budget) => unknown;

interface ExpressionFunction {
  takes: readonly [least: number, most: number];
  call(values: unknown[], budget: Budget): unknown;
}

export const CONSTANTS = new Map<string, unknown>([
  ['undefined', undefined],
  ['PI', Math.PI],
  ['E', Math.E],
]);

export const UNARY = new Map<string, Unary>([
  ['!', (value) => !value],
  ['-', (value, budget) => -numberOf(value, budget)],
  ['+', numberOf],
]);

/** All but `&&` and `||`, which may leave their right side unevaluated. */
export const BINARY = new Map<string, Binary>([
  ['+', add],
  ['-', arithmetic((a, b) => a - b)],
  ['*', arithmetic((a, b) => a * b)],
  ['/', arithmetic((a, b) => a / b)],
  ['%', arithmetic((a, b) => a % b)],
  ['^', arithmetic((a, b) => a ** b)],
  ['<<', arithmetic((a, b) => a << b)],
  ['>>', arithmetic((a, b) => a >> b)],
  ['===', isSame],
  ['!==', (a, b, budget) => !isSame(a, b, budget)],
  ['==', isAlike],
  ['!=', (a, b, budget) => !isAlike(a, b, budget)],
  ['<', (a, b, budget) => compare(a, b, budget) < 0],
  ['<=', (a, b, budget) => compare(a, b, budget) <= 0],
  ['>', (a, b, budget) => compare(a, b, budget) > 0],
  ['>=', (a, b, budget) => compare(a, b, budget) >= 0],
]);

export const FUNCTIONS = new Map<string, ExpressionFunction>([
  ...fromMath([1, 1], ['abs', 'ceil', 'floor', 'round', 'trunc', 'sqrt', 'exp', 'log', 'log10']),
  ...fromMath([1, 1], ['sin', 'cos', 'tan', 'asin', 'acos', 'atan']),
  ...fromMath([1, 1], ['sinh', 'cosh', 'tanh', 'asinh', 'acosh', 'atanh']),
  ...fromMath([2, 2], ['pow', 'atan2']),
  ...fromMath([1, 100], ['min', 'max']),
  ['length', { takes: [1, 1], call: ([value], budget) => lengthOf(value, budget) }],
  ['includes', { takes: [2, 2], call: ([collection, value], budget) => includes(collection, value, budget) }],
]);

function arithmetic(operate: (a: number, b: number) => number): Binary {
  return (a, b, budget) => operate(numberOf(a, budget), numberOf(b, budget));
}

function add(a: unknown, b: unknown, budget: Budget): unknown {
  const [left, right] = [primitiveOf(a, budget), primitiveOf(b, budget)];
  if (typeof left !== 'string' && typeof right !== 'string') return Number(left) + Number(right);
  const text = `${left}${right}`;
  requireLength(text.length);
  return text;
}

function isAlike(a: unknown, b: unknown, budget: Budget): boolean {
  if (typeof a === typeof b) return isSame(a, b, budget);
  // biome-ignore lint/suspicious/noDoubleEquals: it is the operator that is being defined
  return primitiveOf(a, budget) == primitiveOf(b, budget);
}

function fromMath(
  takes: ExpressionFunction['takes'],
  names: (keyof Math & string)[],
): [string, ExpressionFunction][] {
  return names.map((name) => {
    const operate = Math[name] as (...numbers: number[]) => number;
    return [
      name,
      { takes, call: (values, budget) => operate(...values.map((value) => numberOf(value, budget))) },
    ];
  });
}
