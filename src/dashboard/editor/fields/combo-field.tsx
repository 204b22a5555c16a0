import { type KeyboardEvent, type ReactElement, useState } from 'react';
import { Icon } from '../../parts/icon.tsx';
import { messageOf } from '../../parts/notices.tsx';
import { Field, type Labelled } from './fields.tsx';

const MAX_SHOWN = 50;

export interface Choice {
  key: string;
  label: string;
  /** Shown beside it, such as "Tag". */
  kind?: string;
}

interface Props<Each extends Choice> extends Labelled {
  chosen: Each[];
  /** Undefined while they load. */
  choices: Each[] | undefined;
  error?: unknown;
  placeholder: string;
  onChange(chosen: Each[]): void;
}

/** Several of a long list, found by typing. */
export function ComboField<Each extends Choice>(props: Props<Each>): ReactElement {
  const { label, hint, chosen, choices, error, placeholder, onChange } = props;
  const [search, setSearch] = useState('');
  /** Undefined while the list is closed. */
  const [active, setActive] = useState<number>();
  const matches = (choices ?? []).filter(
    (choice) =>
      choice.label.toLowerCase().includes(search.toLowerCase()) &&
      !chosen.some(({ key }) => key === choice.key),
  );
  const shown = matches.slice(0, MAX_SHOWN);
  const isOpen = active !== undefined;

  function close(): void {
    setSearch('');
    setActive(undefined);
  }

  function choose(choice: Each | undefined): void {
    if (!choice) return;
    onChange([...chosen, choice]);
    close();
  }

  function onKeyDown(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) setActive(isOpen && shown.length > 0 ? (active + step + shown.length) % shown.length : 0);
    else if (event.key === 'Enter' && isOpen) choose(shown[active]);
    else if (event.key === 'Escape' && isOpen) close();
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  const notice = error
    ? messageOf(error)
    : !choices
      ? 'Loading…'
      : shown.length === 0
        ? 'Nothing found'
        : matches.length > MAX_SHOWN && 'Type to find others';
  return (
    <Field {...{ label, hint }}>
      {({ id, ...described }) => (
        <div className="editor-combo">
          {chosen.map((choice) => (
            <span key={choice.key} className="editor-chip">
              <span>{choice.label}</span>
              <button
                type="button"
                className="editor-small"
                aria-label={`Remove ${choice.label}`}
                onClick={() => {
                  onChange(chosen.filter((each) => each !== choice));
                  document.getElementById(id)?.focus();
                }}
              >
                <Icon name="close" />
              </button>
            </span>
          ))}
          <input
            {...{ id, ...described, onKeyDown }}
            role="combobox"
            aria-expanded={isOpen}
            aria-controls={`${id}-list`}
            aria-activedescendant={isOpen && shown[active] ? `${id}-${active}` : undefined}
            aria-autocomplete="list"
            autoComplete="off"
            placeholder={chosen.length === 0 ? placeholder : undefined}
            value={search}
            onChange={({ target }) => {
              setSearch(target.value);
              setActive(0);
            }}
            onClick={() => setActive(active ?? 0)}
            onBlur={close}
          />
          {isOpen && (
            // Keeps the focus in the input, whose keys work the list.
            <div
              className="card"
              id={`${id}-list`}
              role="listbox"
              tabIndex={-1}
              aria-label={label}
              onMouseDown={(event) => event.preventDefault()}
            >
              {shown.map((choice, index) => (
                <div
                  key={choice.key}
                  id={`${id}-${index}`}
                  role="option"
                  tabIndex={-1}
                  aria-selected={index === active}
                  ref={index === active ? reveal : undefined}
                  onMouseUp={() => choose(choice)}
                >
                  <span>{choice.label}</span> <span className="hint">{choice.kind}</span>
                </div>
              ))}
              {notice && <p className="hint">{notice}</p>}
            </div>
          )}
        </div>
      )}
    </Field>
  );
}

function reveal(option: HTMLElement | null): void {
  option?.scrollIntoView({ block: 'nearest' });
}
