import type { ReactElement } from 'react';
import { PASSWORD_REQUIRED } from '../../protocol/dashboards/views.ts';
import type { ApiError } from '../api/http.ts';
import { Brand } from '../parts/brand.tsx';
import { Problem } from '../parts/notices.tsx';
import { useAction } from '../parts/use-action.ts';

interface Props {
  onPassword(password: string): Promise<void>;
  onSignIn(): void;
}

export function PasswordPrompt({ onPassword, onSignIn }: Props): ReactElement {
  const { run, state, error } = useAction();
  return (
    <main className="prompt">
      <form
        className="card"
        onSubmit={(event) => {
          event.preventDefault();
          const password = String(new FormData(event.currentTarget).get('password'));
          run(() => onPassword(password));
        }}
      >
        <Brand />
        <h1>This dashboard has a password</h1>
        <label>
          Password
          {/* biome-ignore lint/a11y/noAutofocus: it is the page's only field. */}
          <input name="password" type="password" autoComplete="off" required autoFocus />
        </label>
        <Problem
          error={(error as ApiError)?.type === PASSWORD_REQUIRED ? 'That password is wrong.' : error}
        />
        <button type="submit" aria-disabled={state === 'busy'}>
          {state === 'busy' ? 'Checking…' : 'Open'}
        </button>
        <button type="button" className="quiet" onClick={onSignIn}>
          Sign in instead
        </button>
      </form>
    </main>
  );
}
