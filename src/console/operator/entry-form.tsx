import { type InputHTMLAttributes, type ReactElement, type ReactNode, useId } from 'react';
import { Problem } from '../parts/notices.tsx';
import { useSubmission } from '../parts/submission.ts';

interface Props {
  submitLabel: string;
  /** Resolves to what the operator should read afterwards, if anything. */
  save(form: FormData): Promise<ReactNode>;
  onDone(outcome?: ReactNode): void;
  children: ReactNode;
}

export function EntryForm({ submitLabel, save, onDone, children }: Props): ReactElement {
  const { submit, busy, error } = useSubmission(async (form) => onDone(await save(form)));
  return (
    <form className="form" onSubmit={submit} ref={focusFirstField}>
      {children}
      <Problem error={error} />
      <div className="toolbar">
        <button type="submit" aria-disabled={busy}>
          {busy ? 'Saving…' : submitLabel}
        </button>
        <button type="button" className="quiet" onClick={() => onDone()}>
          Cancel
        </button>
      </div>
    </form>
  );
}

export function Field({
  label,
  ...input
}: { label: string } & InputHTMLAttributes<HTMLInputElement>): ReactElement {
  const id = useId();
  return (
    <>
      <label htmlFor={id}>{label}</label>
      <input id={id} autoCapitalize="none" autoComplete="off" spellCheck={false} required {...input} />
    </>
  );
}

/** Pasted ids often bring a space along. */
export function trimmed(form: FormData, name: string): string {
  return String(form.get(name) ?? '').trim();
}

/** The routes that add an entry would also replace one of that name. */
export function requireNew(name: string, known: string[]): void {
  if (known.includes(name)) throw new Error(`${name} is in the list already. Change it there.`);
}

function focusFirstField(form: HTMLFormElement | null): void {
  form?.querySelector<HTMLElement>('input:not([readonly]), select')?.focus();
}
