import type { Numeric } from '../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../protocol/json.ts';
import { escapeNothing } from '../../templates/escaping.ts';
import { parseExpression } from '../../templates/expression.ts';
import { parseTemplate } from '../../templates/template.ts';
import { now } from '../api/clock.ts';
import { mask } from './masking.ts';
import { toNumber } from './numbers.ts';

export type Variables = Record<string, unknown>;

const MAX_CACHED = 1000;
const { timeZone } = new Intl.DateTimeFormat().resolvedOptions();
const templateOf = cached(parseTemplate);
const expressionOf = cached(parseExpression);

export function renderText(template: string | undefined, variables: Variables): string {
  return render(template ?? '', variables, escapeNothing);
}

/** Its values come out masked. */
export function renderMarkdown(template: string, variables: Variables): string {
  return render(template, variables, mask);
}

/** Never throws: a title that is no valid template is shown as it was typed. */
export function renderTitle(template: string | undefined, variables: Variables): string {
  try {
    return renderText(template, variables);
  } catch {
    return template ?? '';
  }
}

export function renderNumber(value: Numeric | undefined, ctx: JsonObject): number | undefined {
  return toNumber(typeof value === 'string' ? renderText(value, { ctx }) : value);
}

export function evaluate(expression: string, variables: Variables): unknown {
  return expressionOf(expression).evaluate(variables, { now: now(), timeZone });
}

function render(template: string, variables: Variables, escapeValue: (text: string) => string): string {
  if (!template.includes('{{')) return template;
  return templateOf(template).render(variables, {
    now: now(),
    timeZone,
    escape: escapeValue,
    escapesTripleBraces: true,
  });
}

function cached<Parsed>(parse: (source: string) => Parsed): (source: string) => Parsed {
  const known = new Map<string, Parsed>();
  return (source) => {
    if (known.size === MAX_CACHED) known.clear();
    const parsed = known.get(source) ?? parse(source);
    known.set(source, parsed);
    return parsed;
  };
}
