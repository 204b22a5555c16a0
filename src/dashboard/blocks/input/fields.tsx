import type { ReactElement } from 'react';
import type { Control } from '../../../protocol/dashboards/blocks.ts';
import type { Json, JsonObject } from '../../../protocol/json.ts';
import { clamp, formatValue, toNumber } from '../../text/numbers.ts';
import { renderNumber, renderText } from '../../text/templates.ts';

export type FieldControl = Exclude<Control, { type: 'button' | 'help' }>;
type Range = Extract<Control, { type: 'range' }>;

interface Props {
  control: FieldControl;
  ctx: JsonObject;
  label: string;
  value: Json;
  disabled: boolean;
  onChange(value: Json): void;
}

/** The nearest value that the control can hold, so that what it sends is what it shows. */
export function fitted(control: FieldControl, value: Json | undefined, ctx: JsonObject): Json {
  switch (control.type) {
    case 'range': {
      const { min, max } = boundsOf(control, ctx);
      return clamp(toNumber(value) ?? min, min, max);
    }
    case 'toggle':
      return Boolean(value) && value !== 'false';
    case 'text':
      return formatValue(value);
    case 'select':
      return formatValue(value) || (control.options?.[0]?.value ?? '');
  }
}

export function Field({ control, ctx, label, value, disabled, onChange }: Props): ReactElement {
  const text = formatValue(value);
  switch (control.type) {
    case 'range':
      return (
        <label>
          <span>{label}</span>
          <strong aria-hidden="true">{text}</strong>
          <input
            type="range"
            {...boundsOf(control, ctx)}
            value={text}
            disabled={disabled}
            onChange={({ target }) => onChange(target.valueAsNumber)}
          />
        </label>
      );
    case 'toggle':
      return (
        <label>
          <input
            type="checkbox"
            role="switch"
            checked={value === true}
            aria-checked={value === true}
            disabled={disabled}
            onChange={({ target }) => onChange(target.checked)}
          />
          <span>{label}</span>
        </label>
      );
    case 'text':
      return (
        <label>
          <span>{label}</span>
          <input value={text} disabled={disabled} onChange={({ target }) => onChange(target.value)} />
        </label>
      );
    case 'select': {
      const { options = [] } = control;
      return (
        <label>
          <span>{label}</span>
          <select value={text} disabled={disabled} onChange={({ target }) => onChange(target.value)}>
            {/* A device may report what is no option. */}
            {options.every((option) => option.value !== text) && <option disabled>{text}</option>}
            {options.map((option) => (
              <option key={option.value} value={option.value}>
                {renderText(option.label, { ctx }) || option.value}
              </option>
            ))}
          </select>
        </label>
      );
    }
  }
}

function boundsOf(range: Range, ctx: JsonObject): { min: number; max: number; step: number } {
  return {
    min: renderNumber(range.min, ctx) ?? 0,
    max: renderNumber(range.max, ctx) ?? 100,
    step: renderNumber(range.step, ctx) ?? 1,
  };
}
