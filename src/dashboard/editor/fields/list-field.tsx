import { type ReactElement, type ReactNode, useRef, useState } from 'react';
import { flushSync } from 'react-dom';
import { Icon, type IconName } from '../../parts/icon.tsx';
import type { Bound } from './bound.ts';

interface Props<Item> extends Bound<Item[] | undefined> {
  title: string;
  /** What one is called, in lower case. */
  noun: string;
  hint?: string;
  max?: number;
  create(): Item;
  labelOf(item: Item, index: number): string | undefined;
  children(item: Bound<Item>): ReactNode;
}

/** Items in an order, of which one at a time is open. */
export function ListField<Item>(props: Props<Item>): ReactElement {
  const { title, noun, hint, max = 100, value: items = [], onChange, create, labelOf, children } = props;
  const [open, setOpen] = useState(items.length === 1 ? 0 : undefined);
  const list = useRef<HTMLFieldSetElement>(null);

  /** Items have no identity, so the focus is put where the item has gone. */
  function change(changed: Item[], opened: number | undefined, focused?: number): void {
    flushSync(() => {
      onChange(changed);
      setOpen(opened);
    });
    const target = focused === undefined ? '> button' : `> div:nth-of-type(${focused + 1}) > header > button`;
    list.current?.querySelector<HTMLElement>(`:scope ${target}`)?.focus();
  }

  function swap(from: number, to: number): void {
    const swapped = items.with(from, items[to] as Item).with(to, items[from] as Item);
    change(swapped, open === from ? to : open === to ? from : open, to);
  }

  return (
    <fieldset className="editor-list" ref={list}>
      <legend>{title}</legend>
      {hint && <p className="hint">{hint}</p>}
      {items.map((item, index) => {
        const label = labelOf(item, index) || `New ${noun}`;
        return (
          // biome-ignore lint/suspicious/noArrayIndexKey: items have no identity.
          <div key={index}>
            <header>
              <button
                type="button"
                aria-expanded={open === index}
                onClick={() => setOpen(open === index ? undefined : index)}
              >
                <Icon name={open === index ? 'down' : 'right'} />
                <span>{label}</span>
              </button>
              {index > 0 && (
                <Tool icon="up" label={`Move ${label} up`} onClick={() => swap(index, index - 1)} />
              )}
              <Tool
                icon="close"
                label={`Remove ${label}`}
                onClick={() => change(items.toSpliced(index, 1), undefined)}
              />
            </header>
            {open === index && (
              <div className="editor-form">
                {children({ value: item, onChange: (changed) => onChange(items.with(index, changed)) })}
              </div>
            )}
          </div>
        );
      })}
      <button
        type="button"
        className="quiet"
        disabled={items.length >= max}
        onClick={() => change([...items, create()], items.length, items.length)}
      >
        <Icon name="plus" /> Add {noun}
      </button>
    </fieldset>
  );
}

function Tool({ icon, label, onClick }: { icon: IconName; label: string; onClick(): void }): ReactElement {
  return (
    <button type="button" className="editor-small" aria-label={label} title={label} onClick={onClick}>
      <Icon name={icon} />
    </button>
  );
}
