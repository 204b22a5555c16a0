import type { ReactElement } from 'react';

interface Props {
  /** Those that led to this page. */
  cursors: string[];
  next: string | undefined;
  onChange(cursors: string[]): void;
}

export function Pager({ cursors, next, onChange }: Props): ReactElement {
  return (
    <div className="toolbar">
      {cursors.length > 0 && (
        <button type="button" className="quiet" onClick={() => onChange(cursors.slice(0, -1))}>
          Previous
        </button>
      )}
      {next && (
        <button type="button" className="quiet" onClick={() => onChange([...cursors, next])}>
          Next
        </button>
      )}
    </div>
  );
}
