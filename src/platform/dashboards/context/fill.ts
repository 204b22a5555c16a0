import { randomInt } from 'node:crypto';
import { isJsonObject, type Json } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import { escapeNothing } from '../../../templates/escaping.ts';
import { parseJsonTemplate } from '../../../templates/json-template.ts';
import { parseTemplate } from '../../../templates/template.ts';
import { TemplateError } from '../../../templates/template-error.ts';

const LITERAL = /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?|true|false)$/;
const INDEX_DIGITS = 6;

/** A lone `{{…}}` keeps its value's type. */
export function fillValue(source: string, data: object): unknown {
  return source.includes('{{') ? parseTemplate(source).evaluate(data, { escape: escapeNothing }) : source;
}

export function fillText(source: string | undefined, data: object): string {
  return source?.includes('{{')
    ? parseTemplate(source).render(data, { escape: escapeNothing })
    : (source ?? '');
}

/** Undefined if it gives no number. */
export function fillNumber(source: string | number | undefined, data: object): number | undefined {
  const number = typeof source === 'number' ? source : Number(fillText(source, data).trim() || Number.NaN);
  return Number.isFinite(number) ? number : undefined;
}

/** Only the author's own text may hold wildcards. Undefined for a blank source, which filters nothing. */
export function fillGlob(source: string | undefined, data: object): string | undefined {
  if (!source?.trim()) return undefined;
  const refuseWildcards = (text: string): string => {
    if (/[*?]/.test(text)) throw new Refusal(400, 'A value in a filter cannot hold * or ?');
    return text;
  };
  return parseTemplate(source).render(data, { escape: refuseWildcards, escapesTripleBraces: true });
}

/**
 * The author's text alone gives the JSON its structure. What a `{{…}}` prints is parsed as a stand-in, a number,
 * which is valid both within quotes and without, and is put in afterwards. Undefined for a blank source.
 */
export function fillJson(source: string | undefined, data: object): Json | undefined {
  if (!source?.trim()) return undefined;
  const prefix = String(randomInt(1e8, 9e8));
  const standIns = new RegExp(`${prefix}\\d{${INDEX_DIGITS}}`, 'g');
  const printed = new Map<string, { text: string; isJson: boolean }>();

  function standIn(text: string, { isJson }: { isJson: boolean }): string {
    if (LITERAL.test(text)) return text;
    const digits = prefix + String(printed.size).padStart(INDEX_DIGITS, '0');
    printed.set(digits, { text, isJson });
    return digits;
  }

  function putIntoText(text: string): string {
    return text.replace(standIns, (digits) => printed.get(digits)?.text ?? digits);
  }

  function putInto(node: Json): Json {
    if (typeof node === 'string') return putIntoText(node);
    if (Array.isArray(node)) return node.map(putInto);
    if (isJsonObject(node)) return putIntoMembers(Object.entries(node));
    if (typeof node !== 'number') return node;
    const value = printed.get(String(node));
    if (value) return value.isJson ? JSON.parse(value.text || 'null') : value.text;
    if (String(node).replace('.', '').includes(prefix))
      throw new TemplateError('Text stands where a number must');
    return node;
  }

  function putIntoMembers(members: [string, Json][]): Json {
    const filled = new Map<string, Json>();
    for (const [written, member] of members) {
      const key = putIntoText(written);
      if (filled.has(key) || (key !== written && key.startsWith('$')))
        throw new TemplateError('A value cannot name an operator, or a member that is there already');
      filled.set(key, putInto(member));
    }
    return Object.fromEntries(filled);
  }

  return putInto(parseJsonTemplate(source).evaluate(data, { escape: standIn, escapesTripleBraces: true }));
}
