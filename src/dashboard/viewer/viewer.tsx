import { type ReactElement, useLayoutEffect, useState } from 'react';
import { PASSWORD_REQUIRED } from '../../protocol/dashboards/views.ts';
import { useUserToken } from '../api/user.ts';
import { Icon } from '../parts/icon.tsx';
import { Failure, Loading } from '../parts/notices.tsx';
import { SignIn } from '../parts/sign-in.tsx';
import { setTheme } from '../parts/theme.tsx';
import { useAddress } from './address.ts';
import { Board } from './board.tsx';
import { Header } from './header.tsx';
import { PasswordPrompt } from './password-prompt.tsx';
import { useView } from './use-view.ts';
import './viewer.css';

export function Viewer({ dashboardId }: { dashboardId: string }): ReactElement {
  const address = useAddress();
  const userToken = useUserToken();
  const { view, error, reopen, givePassword } = useView(dashboardId, address.ctx, userToken);
  const [wantsSignIn, setWantsSignIn] = useState(false);
  const theme = address.theme ?? view?.dashboard.defaultTheme;
  useLayoutEffect(() => theme && setTheme(theme), [theme]);

  if (wantsSignIn) {
    return (
      <SignIn onSignedIn={() => setWantsSignIn(false)}>
        <button type="button" className="quiet" onClick={() => setWantsSignIn(false)}>
          <Icon name="left" /> Back
        </button>
      </SignIn>
    );
  }
  if (view) {
    // Results belong to one revision and one context, and outlast only the renewal of a view.
    const subject = JSON.stringify([view.dashboard.revision, view.variables.map(({ value }) => value)]);
    return (
      <div className="viewer">
        <Header view={view} address={address} onSignIn={() => setWantsSignIn(true)} />
        <Board key={subject} view={view} range={address} viewError={error} onOutdated={reopen} />
      </div>
    );
  }
  if (error?.type === PASSWORD_REQUIRED) {
    return <PasswordPrompt onPassword={givePassword} onSignIn={() => setWantsSignIn(true)} />;
  }
  if (error?.status === 404 || error?.status === 403) {
    const reason = userToken
      ? 'This dashboard is not shared with you, or does not exist. Another user may be able to open it.'
      : 'This dashboard is private, or does not exist.';
    return <SignIn title={userToken ? 'Dashboard not found' : 'Sign in'} reason={reason} />;
  }
  return (
    <main className="prompt">
      {error ? <Failure error={`${error.message}. Trying again…`} /> : <Loading />}
    </main>
  );
}
