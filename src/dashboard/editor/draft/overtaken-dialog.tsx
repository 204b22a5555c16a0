import type { ReactElement } from 'react';
import { Dialog } from '../dialog.tsx';
import type { Saving } from './use-saving.ts';

export function OvertakenDialog({
  conflicts,
  combine,
  cancel,
}: NonNullable<Saving['overtaken']>): ReactElement {
  const hasConflicts = conflicts.length > 0;
  return (
    <Dialog title="Somebody else has saved this dashboard" onClose={cancel}>
      <p>Your changes are not saved yet. Combine them with theirs, look over the result, and save again.</p>
      {hasConflicts && (
        <>
          <p>You have both changed:</p>
          <ul className="editor-bullets">
            {[...new Set(conflicts)].map((conflict) => (
              <li key={conflict}>{conflict}</li>
            ))}
          </ul>
        </>
      )}
      <footer>
        <button type="button" className="quiet" onClick={cancel}>
          Not now
        </button>
        {hasConflicts && (
          <button type="button" className="quiet" onClick={() => combine('theirs')}>
            Take theirs there
          </button>
        )}
        <button type="button" onClick={() => combine('mine')}>
          {hasConflicts ? 'Keep mine there' : 'Combine'}
        </button>
      </footer>
    </Dialog>
  );
}
