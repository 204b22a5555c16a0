import { parse } from '@handlebars/parser';
import { requireShortSource } from './budget.ts';
import { orTemplateError, TemplateError } from './template-error.ts';

// The parser's own types do not resolve under NodeNext, and form no union to switch on.

export interface Program {
  body: Statement[];
  blockParams?: string[];
}

export interface Call {
  path: Argument;
  params: Argument[];
  hash?: { pairs: { key: string; value: Argument }[] };
}

export interface Mustache extends Call {
  type: 'MustacheStatement';
  escaped: boolean;
}

export interface Block extends Call {
  type: 'BlockStatement';
  program?: Program;
  inverse?: Program;
}

export interface Reference {
  type: 'PathExpression';
  original: string;
  parts: (string | Call)[];
  /** How many `../` it begins with. */
  depth: number;
  /** Whether it begins with `@`. */
  data: boolean;
}

export type Statement =
  | Mustache
  | Block
  | { type: 'ContentStatement'; value: string }
  | {
      type:
        | 'CommentStatement'
        | 'PartialStatement'
        | 'PartialBlockStatement'
        | 'Decorator'
        | 'DecoratorBlock';
    };

export type Argument =
  | Reference
  | (Call & { type: 'SubExpression' })
  | { type: 'HashLiteral' }
  | { type: `${'String' | 'Number' | 'Boolean' | 'Null' | 'Undefined'}Literal`; value: unknown };

// The parser's time grows with the square of a run of blanks, and of the nesting.
const LONG_BLANK = /(?<!\s)\s{1000}/;
const OPENINGS = /\(|\{\{~?(?:[#^]|\s*else\s)/g;
const MAX_OPENINGS = 500;

export function parseHandlebars(source: string): Program {
  requireShortSource(source);
  if (!source.includes('{{')) return { body: [{ type: 'ContentStatement', value: source }] };
  if (LONG_BLANK.test(source)) throw new TemplateError('A template cannot hold 1000 blanks in a row');
  if ((source.match(OPENINGS)?.length ?? 0) > MAX_OPENINGS) {
    throw new TemplateError(`A template is limited to ${MAX_OPENINGS} blocks and parentheses`);
  }
  return orTemplateError('The template is invalid', () => parse(source) as Program);
}

/** The template's one statement, if that is a `{{…}}` with nothing around it. */
export function soleMustacheOf({ body }: Program): Mustache | undefined {
  const [first] = body;
  return body.length === 1 && first?.type === 'MustacheStatement' ? first : undefined;
}

/** What a statement or a parenthesis begins with, as it was written. */
export function nameOf({ path }: Call): string {
  return path.type === 'PathExpression' ? path.original : 'of that form';
}

export function requireArguments(
  name: string,
  count: number,
  [least, most]: readonly [number, number],
): void {
  if (count >= least && count <= most) return;
  const range = most === Number.POSITIVE_INFINITY ? `at least ${least}` : `${least} to ${most}`;
  const wanted = least === most ? `${least}` : range;
  throw new TemplateError(`${name} takes ${wanted} argument${/\b1$/.test(wanted) ? '' : 's'}, not ${count}`);
}
