import type { Json } from '../protocol/json.ts';
import { escapeHtml } from './escaping.ts';
import { type EvaluationOptions, rootScope } from './scope.ts';
import { compileProgram } from './statements.ts';
import { parseHandlebars } from './syntax.ts';
import { orTemplateError } from './template-error.ts';

export interface JsonTemplate {
  /** Throws a `TemplateError` if the output is not JSON. */
  evaluate(data: unknown, options?: EvaluationOptions): Json;
}

/** Handlebars would take the end of `{"a":{{b}}}` for triple braces. An empty comment parts them. */
const BEFORE_CLOSING_BRACE = /(?<!\{)\{\{[^{}]+\}\}(?=\})/g;

export function parseJsonTemplate(source: string): JsonTemplate {
  const program = parseHandlebars(source.replace(BEFORE_CLOSING_BRACE, '$&{{!}}'));
  const print = compileProgram(program, escapeText);
  const template: JsonTemplate = {
    evaluate(data, options) {
      const scope = rootScope(data, options);
      const text = print(scope);
      scope.evaluation.budget.spend(text.length / 8);
      return orTemplateError('The template does not give JSON', () => JSON.parse(text));
    },
  };
  if (!source.includes('{{')) template.evaluate({});
  return template;
}

/** Keeps a text within the quotes around it. Where there are none, it can open no array or object. */
export function escapeText(text: string): string {
  return JSON.stringify(escapeHtml(text))
    .slice(1, -1)
    .replace(/[[\]{}]/g, (bracket) => `\\u00${bracket.charCodeAt(0).toString(16)}`);
}
