import * as z from 'zod';
import { Refusal } from '../../../support/refusal.ts';
import { parseExpression } from '../../../templates/expression.ts';
import { escapeText, parseJsonTemplate } from '../../../templates/json-template.ts';
import { parsePath, readPath } from '../../../templates/paths.ts';
import type { EvaluationOptions } from '../../../templates/scope.ts';
import { parseTemplate } from '../../../templates/template.ts';
import { TemplateError } from '../../../templates/template-error.ts';
import { textOf } from '../../../templates/values.ts';
import type { Visit } from './visit.ts';

// Each function parses one field of a config, and gives what evaluates it. Errors of both name the field.

export type Field<Value> = (visit: Visit) => Value;
export type Writer = (visit: Visit, value: unknown) => void;
export type Language = 'string' | 'json' | 'path';

type Parser<Value> = <Name extends string>(config: Holder<Name>, name: Name) => Value;
type Holder<Name extends string> = { [Key in NoInfer<Name>]?: string };

/** The schema of a template, an expression or a path. A number or a boolean stands for its text. */
export const source = z
  .union([z.string(), z.number(), z.boolean()], 'must be text')
  .transform(String)
  .optional();

export const value = parser((text) => {
  const template = parseTemplate(text);
  return (visit) => template.evaluate(visit.payload, optionsOf(visit));
}, '');

export const text: Parser<Field<string>> = (config, name) => {
  const evaluate = value(config, name);
  return (visit) => {
    const result = evaluate(visit);
    return naming(name, () => textOf(result, visit.budget));
  };
};

/** Escapes even a lone reference, for text that a browser or a mail program will read. */
export function markup<Name extends string>(
  config: Holder<Name>,
  name: Name,
  escapeValue?: EvaluationOptions['escape'],
): Field<string> {
  return parser((text) => {
    const template = parseTemplate(text);
    return (visit) => template.render(visit.payload, { ...optionsOf(visit), escape: escapeValue });
  }, '')(config, name);
}

export const json = parser((text) => {
  const template = parseJsonTemplate(text);
  return (visit) => template.evaluate(visit.payload, optionsOf(visit));
}, undefined);

/** A query that is one `{{…}}` was built elsewhere, and is meant to bring its operators. */
const WHOLE_VALUE = /^\s*\{\{[^{}]+\}\}\s*$/;
const OPERATOR_KEY = /[{,]\s*"\$[^"]*":/;

/** A JSON template in which data cannot bring operators, as `{"$ne": null}` in place of a name would. */
export const query = parser((text) => {
  const template = parseJsonTemplate(text);
  const escapeValue = WHOLE_VALUE.test(text) ? undefined : refuseOperators;
  return (visit) => template.evaluate(visit.payload, { ...optionsOf(visit), escape: escapeValue });
}, undefined);

function refuseOperators(text: string, { isJson }: { isJson: boolean }): string {
  if (!isJson) return escapeText(text);
  if (OPERATOR_KEY.test(text)) throw new Refusal(400, 'A value in a query cannot hold an operator');
  return text;
}

export const expression = parser((text) => {
  const parsed = parseExpression(text);
  return (visit) => parsed.evaluate(visit.payload, optionsOf(visit));
}, undefined);

export const reader = parser((text) => {
  const path = parsePath(text);
  return (visit) => readPath(visit.payload, path);
}, undefined);

export const writer: Parser<Writer> = (config, name) => {
  const text: string | undefined = config[name];
  if (text === undefined) return () => {};
  const path = naming(name, () => parsePath(text));
  return (visit, written) => naming(name, () => visit.write(path, written));
};

export const inLanguage: Record<Language, Parser<Field<unknown>>> = { string: value, json, path: reader };

/** For a field that cannot be left out. */
export function given<Value, Name extends string>(
  parse: Parser<Value>,
  config: Holder<Name>,
  name: Name,
): Value {
  if (config[name] === undefined) throw new TemplateError(`${name}: is required`);
  return parse(config, name);
}

/** For a template that can neither be left out nor come out empty. */
export function filled<Name extends string>(config: Holder<Name>, name: Name, parse = text): Field<string> {
  const evaluate = given(parse, config, name);
  return (visit) => {
    const result = evaluate(visit);
    if (result.trim() === '') throw new TemplateError(`${name}: came out empty`);
    return result;
  };
}

/** A template whose text must fit a schema: on saving, if it is constant. Empty text is undefined. */
export function checked<Value, Name extends string>(
  config: Holder<Name>,
  name: Name,
  schema: z.ZodType<Value>,
): Field<Value | undefined> {
  const evaluate = text(config, name);
  const check = checker(config, name, schema);
  return (visit) => {
    const result = evaluate(visit);
    return result.trim() === '' ? undefined : check(result);
  };
}

export function filledAndChecked<Value, Name extends string>(
  config: Holder<Name>,
  name: Name,
  schema: z.ZodType<Value>,
): Field<Value> {
  const evaluate = filled(config, name);
  const check = checker(config, name, schema);
  return (visit) => check(evaluate(visit));
}

function checker<Value, Name extends string>(
  config: Holder<Name>,
  name: Name,
  schema: z.ZodType<Value>,
): (text: string) => Value {
  const check = (candidate: string): Value => {
    const result = schema.safeParse(candidate.trim());
    if (result.success) return result.data;
    throw new Refusal(400, `${name}: ${result.error.issues[0]?.message}`);
  };
  const constant: string | undefined = config[name];
  if (constant?.trim() && !constant.includes('{{')) check(constant);
  return check;
}

function parser<Value, Absent>(
  parse: (text: string) => Field<Value>,
  absent: Absent,
): Parser<Field<Value | Absent>> {
  return (config, name) => {
    const text: string | undefined = config[name];
    if (text === undefined) return () => absent;
    const evaluate = naming(name, () => parse(text));
    return (visit) => naming(name, () => evaluate(visit));
  };
}

function optionsOf({ budget, now }: Visit): EvaluationOptions {
  return { budget, now };
}

function naming<Result>(name: string, attempt: () => Result): Result {
  try {
    return attempt();
  } catch (error) {
    throw error instanceof TemplateError ? new TemplateError(`${name}: ${error.message}`) : error;
  }
}
