import type { ReactElement, ReactNode } from 'react';
import { Icon } from './icon.tsx';

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A line about what went wrong, or nothing. */
export function Problem({ error }: { error: unknown }): ReactElement | null {
  if (!error) return null;
  return (
    <p className="problem" role="alert">
      {messageOf(error)}
    </p>
  );
}

export function Loading(): ReactElement {
  return (
    <div className="notice">
      <span className="spinner" />
      <span>Loading…</span>
    </div>
  );
}

export function NoData({ children = 'No data' }: { children?: ReactNode }): ReactElement {
  return (
    <div className="notice">
      <Icon name="empty" />
      <span>{children}</span>
    </div>
  );
}

/** Takes the place of what could not be shown. */
export function Failure({ error }: { error: unknown }): ReactElement {
  return (
    <div className="notice" data-tone="bad" role="alert">
      <Icon name="warning" />
      <span>{messageOf(error)}</span>
    </div>
  );
}
