import { type ReactElement, useEffect, useEffectEvent } from 'react';
import type { Dashboard } from '../../protocol/dashboards/dashboard.ts';
import { Icon, type IconName } from '../parts/icon.tsx';
import { ThemeToggle } from '../parts/theme.tsx';
import type { Draft } from './draft/use-draft.ts';
import type { Saving } from './draft/use-saving.ts';
import { ACCESS, accessOf } from './panels/sharing-panel.tsx';

interface Props {
  dashboard: Dashboard;
  draft: Draft;
  saving: Saving;
}

export function Toolbar({ dashboard, draft, saving }: Props): ReactElement {
  const { content, isDirty, undo, redo } = draft;
  useShortcuts(draft, saving);
  useEffect(() => {
    document.title = `${isDirty ? '• ' : ''}Edit ${content.name} · Devicecast`;
  }, [content.name, isDirty]);

  return (
    <header className="editor-bar">
      <a
        className="button quiet icon-only"
        href="/dashboards"
        aria-label="All dashboards"
        title="All dashboards"
      >
        <Icon name="left" />
      </a>
      <div className="editor-title">
        <h1>{content.name || 'Untitled'}</h1>
        <p className="hint">
          {[dashboard.applicationName, ACCESS[accessOf(dashboard)][0]].filter(Boolean).join(' · ')}
        </p>
      </div>
      <span className="editor-status" role="status" data-dirty={isDirty}>
        {saving.isBusy ? 'Saving…' : isDirty ? 'Unsaved changes' : 'Saved'}
      </span>
      <Step icon="undo" label="Undo" onClick={undo} />
      <Step icon="redo" label="Redo" onClick={redo} />
      <ThemeToggle />
      <a className="button quiet" href={`/dashboards/${dashboard.id}`}>
        View
      </a>
      <button type="button" aria-disabled={!isDirty || saving.isBusy} onClick={saving.save}>
        Save
      </button>
    </header>
  );
}

/** Not `disabled`, which would drop the focus when the last step is taken. */
function Step({
  icon,
  label,
  onClick,
}: {
  icon: IconName;
  label: string;
  onClick: (() => void) | undefined;
}): ReactElement {
  return (
    <button
      type="button"
      className="quiet icon-only"
      aria-label={label}
      title={label}
      aria-disabled={!onClick}
      onClick={onClick}
    >
      <Icon name={icon} />
    </button>
  );
}

function useShortcuts({ undo, redo }: Draft, { save }: Saving): void {
  const onKeyDown = useEffectEvent((event: KeyboardEvent) => {
    if (!(event.ctrlKey || event.metaKey) || document.querySelector('dialog[open]')) return;
    // A text field has an undo of its own.
    const isTyping = (event.target as Element).matches(':read-write');
    const key = event.key.toLowerCase();
    if (key === 's') save();
    else if (key === 'z' && !isTyping) (event.shiftKey ? redo : undo)?.();
    else if (key === 'y' && !isTyping) redo?.();
    else return;
    event.preventDefault();
  });
  useEffect(() => {
    const listener = (event: KeyboardEvent): void => onKeyDown(event);
    addEventListener('keydown', listener);
    return () => removeEventListener('keydown', listener);
  }, []);
}
