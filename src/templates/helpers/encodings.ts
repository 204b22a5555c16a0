import { type Budget, requireLength } from '../budget.ts';
import { orTemplateError } from '../template-error.ts';
import { entriesOf, jsonOf, numberOf, textOf } from '../values.ts';
import { type Helper, type Helpers, textHelper } from './helper.ts';

const MAX_INDENT = 10;

export const ENCODINGS: Helpers = {
  jsonEncode: {
    takes: [1, 2],
    // A missing value is null, so that the JSON around it stays whole.
    call: ([value, indent], { budget }) => jsonOf(value ?? null, budget, indentOf(indent, budget)),
  },
  jsonDecode: codec('jsonDecode', (text) => (text === '' ? undefined : JSON.parse(text))),
  encodeBase64: codec('encodeBase64', (text) =>
    btoa(Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join('')),
  ),
  decodeBase64: codec('decodeBase64', (text) =>
    new TextDecoder().decode(Uint8Array.from(atob(text), (character) => character.charCodeAt(0))),
  ),
  encodeURI: codec('encodeURI', encodeURI),
  decodeURI: codec('decodeURI', decodeURI),
  encodeURIComponent: codec('encodeURIComponent', encodeURIComponent),
  decodeURIComponent: codec('decodeURIComponent', decodeURIComponent),
  queryStringEncode: { takes: [1, 1], call: ([fields], { budget }) => queryStringOf(fields, budget) },
};

function codec(name: string, convert: (text: string) => unknown): Helper {
  return textHelper((text) => orTemplateError(`${name} cannot read its text`, () => convert(text)));
}

function indentOf(indent: unknown, budget: Budget): string {
  if (typeof indent === 'string') return indent.slice(0, MAX_INDENT);
  return ' '.repeat(Math.max(0, Math.min(MAX_INDENT, numberOf(indent, budget) || 0)));
}

/** An array repeats its name. */
function queryStringOf(fields: unknown, budget: Budget): string {
  const query = new URLSearchParams();
  let length = 0;
  for (const [key, value] of entriesOf(fields, budget)) {
    for (const item of Array.isArray(value) ? value : [value]) {
      const [name, text] = [textOf(key, budget), textOf(item, budget)];
      length += name.length + text.length;
      requireLength(length);
      query.append(name, text);
    }
  }
  return query.toString().replaceAll('+', '%20');
}
