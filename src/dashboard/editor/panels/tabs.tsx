import type { KeyboardEvent, ReactElement } from 'react';
import type { Bound } from '../fields/bound.ts';

export const TABS = ['Blocks', 'Dashboard', 'Variables', 'Sharing'] as const;
export type Tab = (typeof TABS)[number];

export function Tabs({ value, onChange }: Bound<Tab>): ReactElement {
  function onKeyDown({ key, currentTarget }: KeyboardEvent): void {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (!step) return;
    const index = (TABS.indexOf(value) + step + TABS.length) % TABS.length;
    onChange(TABS[index] as Tab);
    (currentTarget.children[index] as HTMLElement).focus();
  }
  return (
    <div className="editor-tabs" role="tablist" onKeyDown={onKeyDown}>
      {TABS.map((tab) => (
        <button
          key={tab}
          type="button"
          role="tab"
          aria-selected={tab === value}
          tabIndex={tab === value ? 0 : -1}
          onClick={() => onChange(tab)}
        >
          {tab}
        </button>
      ))}
    </div>
  );
}
