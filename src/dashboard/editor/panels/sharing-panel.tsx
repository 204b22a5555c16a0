import { type ReactElement, useState } from 'react';
import type { Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { Problem } from '../../parts/notices.tsx';
import { useAction } from '../../parts/use-action.ts';
import { useApi } from '../api.ts';
import type { Bound } from '../fields/bound.ts';
import { Field } from '../fields/fields.tsx';

export const ACCESS = {
  private: ['Private', 'Only users with a role that lets them view it'],
  password: ['Password', 'Also anybody with the link and the password'],
  public: ['Public', 'Anybody with the link'],
} as const;
type Access = keyof typeof ACCESS;

export function accessOf(dashboard: Dashboard): Access {
  return dashboard.isPasswordProtected ? 'password' : dashboard.public ? 'public' : 'private';
}

/** It takes effect at once, so that closing a dashboard never waits for edits that are not ready. */
export function SharingPanel({ value: dashboard, onChange }: Bound<Dashboard>): ReactElement {
  const api = useApi();
  const { run, state, error } = useAction();
  const current = accessOf(dashboard);
  const [access, setAccess] = useState(current);
  const [password, setPassword] = useState('');
  const isChanged = access !== current || (access === 'password' && password !== '');

  async function apply(): Promise<void> {
    const body = { public: access === 'public', password: access === 'password' ? password : null };
    onChange(await api<Dashboard>(`/dashboards/${dashboard.id}`, { method: 'PATCH', body }));
    setPassword('');
  }

  return (
    <form
      className="editor-form"
      onSubmit={(event) => {
        event.preventDefault();
        if (isChanged) run(apply);
      }}
    >
      <Field label="Link">
        {(ids) => (
          <input
            {...ids}
            readOnly
            value={`${location.origin}/dashboards/${dashboard.id}`}
            onFocus={({ target }) => target.select()}
          />
        )}
      </Field>
      <fieldset className="editor-list">
        <legend>Who can open it</legend>
        {(Object.keys(ACCESS) as Access[]).map((each) => (
          <label key={each} className="editor-check">
            <input type="radio" name="access" checked={access === each} onChange={() => setAccess(each)} />
            <span>
              {ACCESS[each][0]} <span className="hint">{ACCESS[each][1]}</span>
            </span>
          </label>
        ))}
      </fieldset>
      {access === 'password' && (
        <Field
          label="New password"
          hint="At least 12 characters, with an upper-case and a lower-case letter, a digit and a symbol"
        >
          {(ids) => (
            <input
              {...ids}
              type="password"
              autoComplete="new-password"
              required
              minLength={12}
              value={password}
              onChange={({ target }) => setPassword(target.value)}
            />
          )}
        </Field>
      )}
      {access !== 'private' && (
        <p className="hint">
          Guests see what the saved blocks show, for any time in the past. They cannot press buttons or update
          events.
        </p>
      )}
      <Problem error={error} />
      <div className="editor-actions">
        <button type="submit" aria-disabled={state === 'busy'} disabled={!isChanged && state === 'idle'}>
          Apply now
        </button>
        <span className="hint" role="status">
          {isChanged ? 'Not applied yet' : state === 'done' && 'Applied'}
        </span>
      </div>
    </form>
  );
}
