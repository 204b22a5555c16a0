import { type ReactElement, useEffect, useEffectEvent, useState } from 'react';
import type { ContextValue } from '../../protocol/dashboards/dashboard.ts';
import type { Choices, ShownVariable } from '../../protocol/dashboards/views.ts';
import { messageOf } from '../parts/notices.tsx';
import './pickers.css';

const TYPING_PAUSE_MS = 300;

interface Props {
  variables: ShownVariable[];
  loadChoices(name: string, search: string): Promise<Choices>;
  onChange(name: string, value: ContextValue): void;
}

type PickerProps = Omit<Props, 'variables'> & { variable: ShownVariable };

export function ContextPickers({ variables, ...rest }: Props): ReactElement[] {
  return variables
    .filter(({ input }) => input !== 'fixed')
    .map((variable) => {
      const Picker = variable.input === 'choice' ? ChoicePicker : TypedPicker;
      return <Picker key={variable.name} variable={variable} {...rest} />;
    });
}

function ChoicePicker({ variable, loadChoices, onChange }: PickerProps): ReactElement {
  const { name, value, label } = variable;
  const [search, setSearch] = useState('');
  const [wasUsed, setWasUsed] = useState(0);
  const [loaded, setLoaded] = useState<Partial<Choices> & { error?: unknown }>({});
  const load = useEffectEvent(loadChoices);

  // biome-ignore lint/correctness/useExhaustiveDependencies: each use loads again, as a page may be weeks old.
  useEffect(() => {
    let isWanted = true;
    const timer = setTimeout(
      async () => {
        const outcome = await load(name, search).catch((error: unknown) => ({ error }));
        if (isWanted) setLoaded(outcome);
      },
      search ? TYPING_PAUSE_MS : 0,
    );
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [name, search, wasUsed]);

  const { choices = [], isTruncated, error } = loaded;
  const options = new Map(choices.map((choice) => [keyOf(choice.value), choice]));
  const shown = options.has(keyOf(value)) ? [...options.values()] : [{ value, label }, ...options.values()];
  return (
    <div className="picker">
      <label>
        <span>{name}</span>
        <select
          value={keyOf(value)}
          onFocus={() => setWasUsed(wasUsed + 1)}
          onChange={({ target }) => onChange(name, options.get(target.value)?.value ?? value)}
        >
          {shown.map((choice) => (
            <option key={keyOf(choice.value)} value={keyOf(choice.value)}>
              {choice.label}
            </option>
          ))}
          {isTruncated && <option disabled>Search to find others</option>}
          {error !== undefined && <option disabled>{messageOf(error)}</option>}
        </select>
      </label>
      {(isTruncated || search) && (
        <input
          type="search"
          placeholder="Search"
          aria-label={`Search for ${name}`}
          value={search}
          onChange={({ target }) => setSearch(target.value)}
        />
      )}
    </div>
  );
}

function TypedPicker({ variable, onChange }: PickerProps): ReactElement {
  const { name, value, input, min, max } = variable;
  const [typed, setTyped] = useState<string>();
  function commit(field: HTMLInputElement): void {
    if (typed === undefined || !field.reportValidity()) return;
    onChange(name, typed);
    setTyped(undefined);
  }
  return (
    <div className="picker">
      <label>
        <span>{name}</span>
        <input
          {...(input === 'number' && { type: 'number', step: 'any', required: true, min, max })}
          value={typed ?? String(value)}
          onChange={({ target }) => setTyped(target.value)}
          onKeyDown={({ key, currentTarget }) => key === 'Enter' && commit(currentTarget)}
          onBlur={({ target }) => (target.validity.valid ? commit(target) : setTyped(undefined))}
        />
      </label>
    </div>
  );
}

function keyOf(value: ContextValue): string {
  return JSON.stringify(typeof value === 'object' ? [value.key, value.value] : String(value));
}
