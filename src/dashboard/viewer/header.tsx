import { type ReactElement, useEffect } from 'react';
import type { Choices, View } from '../../protocol/dashboards/views.ts';
import { call } from '../api/http.ts';
import { signOut, useUserToken } from '../api/user.ts';
import { Logo } from '../parts/brand.tsx';
import { Icon } from '../parts/icon.tsx';
import { ThemeToggle } from '../parts/theme.tsx';
import { renderTitle } from '../text/templates.ts';
import { type Address, changeAddress } from './address.ts';
import { ContextPickers } from './context-pickers.tsx';
import { TimePicker } from './time-picker.tsx';

interface Props {
  view: View;
  address: Address;
  onSignIn(): void;
}

export function Header({ view, address, onSignIn }: Props): ReactElement {
  const { dashboard, ctx, token } = view;
  const isSignedIn = useUserToken() !== undefined;
  const name = renderTitle(dashboard.name, { ctx });
  const description = renderTitle(dashboard.description, { ctx });
  useEffect(() => {
    document.title = `${name} · Devicecast`;
  }, [name]);

  return (
    <header className="viewer-header">
      <div className="viewer-title">
        {isSignedIn ? (
          <a href="/dashboards" aria-label="All dashboards" title="All dashboards">
            <Logo />
          </a>
        ) : (
          <Logo />
        )}
        <div>
          <h1>{name}</h1>
          {description && <p title={description}>{description}</p>}
        </div>
      </div>
      <div className="viewer-pickers">
        <ContextPickers
          variables={view.variables}
          loadChoices={(variable, search) =>
            call<Choices>(`/dashboard-view/choices/${variable}?${new URLSearchParams({ search })}`, { token })
          }
          onChange={(variable, value) => changeAddress({ ctx: { ...address.ctx, [variable]: value } })}
        />
        <TimePicker own={dashboard} range={address} onChange={changeAddress} />
      </div>
      <div className="viewer-buttons">
        <ThemeToggle onChange={(theme) => changeAddress({ theme })} />
        {document.fullscreenEnabled && (
          <button
            type="button"
            className="quiet icon-only full-screen"
            aria-label="Full screen"
            title="Full screen"
            onClick={toggleFullScreen}
          >
            <Icon name="expand" />
          </button>
        )}
        {view.mayEdit && (
          <a
            className="button quiet icon-only"
            href={`/dashboards/${dashboard.id}/edit`}
            aria-label="Edit"
            title="Edit"
          >
            <Icon name="edit" />
          </a>
        )}
        {isSignedIn ? (
          <button
            type="button"
            className="quiet icon-only"
            aria-label="Sign out"
            title="Sign out"
            onClick={signOut}
          >
            <Icon name="signOut" />
          </button>
        ) : (
          <button type="button" className="quiet" onClick={onSignIn}>
            Sign in
          </button>
        )}
      </div>
    </header>
  );
}

function toggleFullScreen(): void {
  void (document.fullscreenElement
    ? document.exitFullscreen()
    : document.documentElement.requestFullscreen());
}
