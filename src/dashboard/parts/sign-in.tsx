import type { ReactElement, ReactNode } from 'react';
import { signIn } from '../api/user.ts';
import { Brand } from './brand.tsx';
import { Problem } from './notices.tsx';
import { useAction } from './use-action.ts';

interface Props {
  title?: string;
  /** Why the page asks. */
  reason?: string;
  onSignedIn?(): void;
  /** Other ways on, below the form's button. */
  children?: ReactNode;
}

export function SignIn({ title = 'Sign in', reason, onSignedIn, children }: Props): ReactElement {
  const { run, state, error } = useAction();
  return (
    <main className="prompt">
      <form
        className="card"
        onSubmit={(event) => {
          event.preventDefault();
          const form = new FormData(event.currentTarget);
          run(() =>
            signIn(String(form.get('email')), String(form.get('password')), form.has('stay')).then(
              onSignedIn,
            ),
          );
        }}
      >
        <Brand />
        <h1>{title}</h1>
        {reason && <p className="lead">{reason}</p>}
        <label>
          Email
          {/* biome-ignore lint/a11y/noAutofocus: the form is the whole page. */}
          <input name="email" type="email" autoComplete="username" required autoFocus />
        </label>
        <label>
          Password
          <input name="password" type="password" autoComplete="current-password" minLength={8} required />
        </label>
        <label className="choice">
          <input name="stay" type="checkbox" />
          Stay signed in on this screen
        </label>
        <Problem error={error} />
        <button type="submit" aria-disabled={state === 'busy'}>
          {state === 'busy' ? 'Checking…' : 'Sign in'}
        </button>
        {children}
      </form>
    </main>
  );
}
