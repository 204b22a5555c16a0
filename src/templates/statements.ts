import { requireDepth, requireLength } from './budget.ts';
import { escapeHtml } from './escaping.ts';
import { COMPARISONS } from './helpers/comparisons.ts';
import { compileCall, compileMustache, compileOperand } from './operands.ts';
import type { Printer, Scope } from './scope.ts';
import {
  type Argument,
  type Block,
  type Mustache,
  nameOf,
  type Program,
  requireArguments,
  type Statement,
} from './syntax.ts';
import { TemplateError } from './template-error.ts';
import { entriesOf, textOf } from './values.ts';

interface Branches {
  body: Printer;
  otherwise: Printer;
  /** What follows `as`. */
  aliases: string[];
}

type Escape = (text: string) => string;
type BlockHelper = (value: unknown, scope: Scope, branches: Branches) => string;

const BLOCKS = new Map<string, BlockHelper>([
  ['if', (value, scope, { body, otherwise }) => (isFilled(value) ? body : otherwise)(scope)],
  ['unless', (value, scope, { body, otherwise }) => (isFilled(value) ? otherwise : body)(scope)],
  [
    'with',
    (value, scope, { body, otherwise, aliases }) =>
      isFilled(value) || value === 0 ? body(enter(scope, aliases, [value])) : otherwise(scope),
  ],
  ['each', printEach],
]);

/** `escapeByDefault` is for double braces, where the evaluation brings no `escape` of its own. */
export function compileProgram(
  program: Program | undefined,
  escapeByDefault: Escape = escapeHtml,
  depth = 0,
): Printer {
  requireDepth(depth);
  const printers = (program?.body ?? [])
    .filter(({ type }) => type !== 'CommentStatement')
    .map((statement) => compileStatement(statement, escapeByDefault, depth));
  return (scope) => {
    scope.evaluation.budget.spend(1 + printers.length);
    return concatenate(printers, (print) => print(scope));
  };
}

function compileStatement(statement: Statement, escapeByDefault: Escape, depth: number): Printer {
  switch (statement.type) {
    case 'ContentStatement':
      return () => statement.value;
    case 'MustacheStatement':
      return compilePrinting(statement, escapeByDefault, depth);
    case 'BlockStatement':
      return compileBlock(statement, escapeByDefault, depth);
    default:
      throw new TemplateError('Partials and decorators are not supported');
  }
}

function compilePrinting(mustache: Mustache, escapeByDefault: Escape, depth: number): Printer {
  const operand = compileMustache(mustache, depth);
  const isJson = nameOf(mustache) === 'jsonEncode' && mustache.params.length > 0;
  return (scope) => {
    const { evaluation } = scope;
    const { budget } = evaluation;
    const text = textOf(operand(scope), budget);
    requireLength(text.length);
    if (!mustache.escaped && !evaluation.escapesTripleBraces) return text;
    return budget.spendOn(evaluation.escape?.(text, { isJson }) ?? (isJson ? text : escapeByDefault(text)));
  };
}

function compileBlock(statement: Block, escapeByDefault: Escape, depth: number): Printer {
  const name = nameOf(statement);
  const isComparison = Object.hasOwn(COMPARISONS, name);
  const block = BLOCKS.get(isComparison ? 'if' : name);
  if (!block) throw new TemplateError(`There is no block helper ${name}`);
  if (!isComparison) requireArguments(name, statement.params.length, [1, 1]);
  const operand = isComparison
    ? compileCall(statement, depth)
    : compileOperand(statement.params[0] as Argument, depth);
  const branches = {
    body: compileProgram(statement.program, escapeByDefault, depth + 1),
    otherwise: compileProgram(statement.inverse, escapeByDefault, depth + 1),
    aliases: statement.program?.blockParams?.slice(0, 2) ?? [],
  };
  const includesZero = statement.hash?.pairs.some(
    ({ key, value }) => key === 'includeZero' && 'value' in value && value.value,
  );
  return (scope) => {
    const value = operand(scope);
    return block(includesZero && value === 0 ? true : value, scope, branches);
  };
}

function printEach(collection: unknown, scope: Scope, { body, otherwise, aliases }: Branches): string {
  const entries = entriesOf(collection, scope.evaluation.budget);
  if (entries.length === 0) return otherwise(scope);
  const { root } = scope.variables;
  return concatenate(entries, ([key, item], index) => {
    const variables = { root, key, index, first: index === 0, last: index === entries.length - 1 };
    return body(enter(scope, aliases, [item, key], variables));
  });
}

/** `values` are the new `this`, and then its key. */
function enter(parent: Scope, names: string[], values: unknown[], variables = parent.variables): Scope {
  const { evaluation } = parent;
  let { aliases } = parent;
  if (names.length > 0) {
    const added = names.map((name, index) => [name, values[index]]);
    aliases = Object.fromEntries([...entriesOf(aliases, evaluation.budget), ...added]);
  }
  return { evaluation, value: values[0], parent, variables, aliases };
}

function isFilled(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

function concatenate<Item>(items: Item[], print: (item: Item, index: number) => string): string {
  let output = '';
  items.forEach((item, index) => {
    output += print(item, index);
    requireLength(output.length);
  });
  return output;
}
