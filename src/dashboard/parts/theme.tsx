import { type ReactElement, useSyncExternalStore } from 'react';
import type { Theme } from '../../protocol/dashboards/dashboard.ts';
import { Icon } from './icon.tsx';

const root = document.documentElement;

export function setTheme(theme: Theme): void {
  root.dataset.theme = theme;
}

/** Whatever paints on a canvas needs this, as it cannot follow the styles. */
export function useTheme(): Theme {
  return useSyncExternalStore(subscribe, () => (root.dataset.theme === 'dark' ? 'dark' : 'light'));
}

export function ThemeToggle({ onChange = setTheme }: { onChange?(theme: Theme): void }): ReactElement {
  const other = useTheme() === 'dark' ? 'light' : 'dark';
  const label = `Use the ${other} theme`;
  return (
    <button
      type="button"
      className="quiet icon-only"
      aria-label={label}
      title={label}
      onClick={() => onChange(other)}
    >
      <Icon name={other === 'dark' ? 'moon' : 'sun'} />
    </button>
  );
}

function subscribe(listener: () => void): () => void {
  const observer = new MutationObserver(listener);
  observer.observe(root, { attributeFilter: ['data-theme'] });
  return () => observer.disconnect();
}
