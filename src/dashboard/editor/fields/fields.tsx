import { type ReactElement, type ReactNode, useId } from 'react';
import type { Numeric } from '../../../protocol/dashboards/blocks.ts';
import { Icon } from '../../parts/icon.tsx';
import type { Bound } from './bound.ts';
import './fields.css';

export interface Labelled {
  label: string;
  hint?: string;
}

interface ControlIds {
  id: string;
  'aria-describedby': string | undefined;
}

export function Field({
  label,
  hint,
  children,
}: Labelled & { children(ids: ControlIds): ReactNode }): ReactElement {
  const id = useId();
  return (
    <div className="editor-field">
      <label htmlFor={id}>{label}</label>
      {children({ id, 'aria-describedby': hint && `${id}-hint` })}
      {hint && (
        <p className="hint" id={`${id}-hint`}>
          {hint}
        </p>
      )}
    </div>
  );
}

interface TextProps extends Labelled, Bound<string | undefined> {
  placeholder?: string;
  /** Makes it a text area. */
  rows?: number;
  isCode?: boolean;
}

/** Empty text is no value. */
export function TextField({
  label,
  hint,
  value = '',
  onChange,
  placeholder,
  rows,
  isCode,
}: TextProps): ReactElement {
  const Control = rows ? 'textarea' : 'input';
  return (
    <Field {...{ label, hint }}>
      {(ids) => (
        <Control
          {...{ ...ids, value, placeholder, rows }}
          className={isCode ? 'editor-code' : undefined}
          spellCheck={!isCode}
          autoComplete="off"
          onChange={({ target }) => onChange(target.value || undefined)}
        />
      )}
    </Field>
  );
}

/** A number, or a template that gives one. */
export function NumericField({
  value,
  onChange,
  ...rest
}: Omit<TextProps, keyof Bound<never>> & Bound<Numeric | undefined>): ReactElement {
  const parse = (text?: string): Numeric | undefined =>
    Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
  return <TextField {...rest} value={value?.toString()} onChange={(text) => onChange(parse(text))} />;
}

interface NumberProps extends Labelled, Bound<number | undefined> {
  min?: number;
  max?: number;
  step?: number;
}

export function NumberField({ label, hint, value, onChange, min, max, step }: NumberProps): ReactElement {
  return (
    <Field {...{ label, hint }}>
      {(ids) => (
        <input
          {...{ ...ids, min, max }}
          type="number"
          step={step ?? 'any'}
          value={value ?? ''}
          onChange={({ target }) => onChange(target.value === '' ? undefined : target.valueAsNumber)}
        />
      )}
    </Field>
  );
}

export type Option<Value> = readonly [value: Value, label: string];

/** Without a value, the first option is shown. A value that is not among them is added. */
export function SelectField<Value>(
  props: Labelled & Bound<Value> & { options: readonly Option<NoInfer<Value>>[] },
): ReactElement {
  const { label, hint, value, onChange } = props;
  const isListed = value === undefined || props.options.some(([each]) => each === value);
  const options: readonly Option<Value>[] = isListed
    ? props.options
    : [...props.options, [value, String(value)]];
  return (
    <Field {...{ label, hint }}>
      {(ids) => (
        <select
          {...ids}
          value={Math.max(
            0,
            options.findIndex(([each]) => each === value),
          )}
          onChange={({ target }) => onChange(options[target.selectedIndex]?.[0] as Value)}
        >
          {options.map(([each, text], index) => (
            <option key={String(each)} value={index}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

/** `stepBefore` and `triangle-up` are offered as "Step before" and "Triangle up". */
export function named<const Value extends string>(values: readonly Value[]): Option<Value>[] {
  return values.map((value) => {
    const words = value.replace(/[A-Z]/g, ' $&').replace('-', ' ').toLowerCase();
    return [value, words.charAt(0).toUpperCase() + words.slice(1)];
  });
}

export function CheckField({
  label,
  hint,
  value,
  onChange,
}: Labelled & Bound<boolean | undefined>): ReactElement {
  return (
    <label className="editor-check">
      <input
        type="checkbox"
        checked={value ?? false}
        onChange={({ target }) => onChange(target.checked || undefined)}
      />
      <span>
        {label} {hint && <span className="hint">{hint}</span>}
      </span>
    </label>
  );
}

export function ColorField({
  label = 'Colour',
  value,
  onChange,
}: Partial<Labelled> & Bound<string | undefined>): ReactElement {
  return (
    <Field label={label}>
      {(ids) => (
        <div className="editor-color" data-unset={value ? undefined : ''}>
          <input
            {...ids}
            type="color"
            value={value && /^#[\da-f]{6}$/i.test(value) ? value : '#0d8f88'}
            onChange={({ target }) => onChange(target.value)}
          />
          <span>{value ?? 'Automatic'}</span>
          {value && (
            <button
              type="button"
              className="editor-small"
              aria-label={`Clear ${label}`}
              onClick={() => onChange(undefined)}
            >
              <Icon name="close" />
            </button>
          )}
        </div>
      )}
    </Field>
  );
}

export function Row({ children }: { children: ReactNode }): ReactElement {
  return <div className="editor-row">{children}</div>;
}

/** For what most blocks do without. */
export function More({ title = 'More', children }: { title?: string; children: ReactNode }): ReactElement {
  return (
    <details className="editor-more">
      <summary>{title}</summary>
      <div className="editor-form">{children}</div>
    </details>
  );
}
