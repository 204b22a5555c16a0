import type { Control } from '../../../protocol/dashboards/blocks.ts';
import type { Json, JsonObject } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import { fillNumber, fillText } from '../context/fill.ts';

type Field = Exclude<Control, { type: 'help' | 'button' }>;

const MAX_TEXT = 2048;

/** Each field's value by its `templateId`. One that the field could not have given is refused. */
export function controlValues(controls: Control[], given: JsonObject, ctx: JsonObject): JsonObject {
  const entries = controls.flatMap((control) => {
    const { templateId } = control;
    if (control.type === 'help' || control.type === 'button' || !templateId) return [];
    const { fallback, accepts, expected } = rulesOf(control, ctx);
    if (!Object.hasOwn(given, templateId)) return [[templateId, fallback]];
    const value = given[templateId] ?? null;
    if (!accepts(value)) throw new Refusal(400, `${control.label || templateId}: must be ${expected}`);
    return [[templateId, value]];
  });
  return Object.fromEntries(entries);
}

function rulesOf(
  field: Field,
  ctx: JsonObject,
): { fallback: Json; expected: string; accepts(value: Json): boolean } {
  switch (field.type) {
    case 'range': {
      const [min = 0, max = 100] = [fillNumber(field.min, { ctx }), fillNumber(field.max, { ctx })];
      return {
        fallback: fillNumber(field.defaultValue, { ctx }) ?? min,
        expected: `a number from ${min} to ${max}`,
        accepts: (value) => typeof value === 'number' && value >= min && value <= max,
      };
    }
    case 'toggle':
      return {
        fallback: field.defaultValue ?? false,
        expected: 'true or false',
        accepts: (value) => typeof value === 'boolean',
      };
    case 'text':
      return {
        fallback: fillText(field.defaultValue, { ctx }),
        expected: `text of up to ${MAX_TEXT} characters`,
        accepts: (value) => typeof value === 'string' && value.length <= MAX_TEXT,
      };
    case 'select': {
      const options = (field.options ?? []).map(({ value }) => value);
      const fallback = fillText(field.defaultValue, { ctx }) || (options[0] ?? '');
      return {
        fallback,
        expected: 'one of its options',
        accepts: (value) => [fallback, ...options].some((option) => option === value),
      };
    }
  }
}
