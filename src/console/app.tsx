import { type ReactElement, useMemo } from 'react';
import { adminAccess, DevicecastAdmin } from '../client/admin/index.ts';
import { DevicecastProvider, useDevicecast } from '../client/react/index.ts';
import { claimSecrets } from './accounts/claim-secrets.tsx';
import { gateways } from './accounts/gateways.tsx';
import { planCodes } from './accounts/plan-codes.tsx';
import { plans } from './accounts/plans.tsx';
import { AdminContext } from './admin.ts';
import { DevicesPage } from './devices/devices-page.tsx';
import { FleetsPage } from './fleets/fleets-page.tsx';
import { HealthPage } from './health/health-page.tsx';
import { setKey, useKey } from './key.ts';
import { OperatorPage } from './operator/operator-page.tsx';
import { Brand } from './parts/brand.tsx';
import { linkTo, usePlace } from './place.ts';
import { linkRules } from './platform/link-rules.tsx';
import { links } from './platform/links.tsx';
import { users } from './platform/users.tsx';
import { SessionsPage } from './sessions/sessions-page.tsx';
import { SignIn } from './sign-in.tsx';

const PAGES = [
  { name: undefined, title: 'Devices' },
  { name: 'fleets', title: 'Fleets' },
  { name: 'sessions', title: 'Sessions' },
  { name: 'health', title: 'Health' },
  { name: 'platform', title: 'Platform' },
  { name: 'accounts', title: 'Accounts' },
] as const;

const STATUS_TEXT = {
  connecting: 'Connecting…',
  connected: 'Live',
  reconnecting: 'Reconnecting…',
  closed: 'Closed',
};

export function App(): ReactElement {
  const key = useKey();
  return key ? <SignedIn key={key} sharedAccessKey={key} /> : <SignIn />;
}

function SignedIn({ sharedAccessKey }: { sharedAccessKey: string }): ReactElement {
  const credentials = useMemo(() => ({ url: location.origin, sharedAccessKey }), [sharedAccessKey]);
  const admin = useMemo(() => new DevicecastAdmin(credentials), [credentials]);
  const place = usePlace();
  const page = PAGES.find(({ name }) => name === place.page)?.name;
  return (
    <AdminContext value={admin}>
      <DevicecastProvider {...adminAccess(credentials)} reconnectTimeout={1000} pauseWhenHidden>
        <header className="top">
          <Brand />
          <nav className="tabs" aria-label="Pages">
            {PAGES.map(({ name, title }) => (
              <a key={title} href={linkTo({ page: name })} aria-current={name === page ? 'page' : undefined}>
                {title}
              </a>
            ))}
          </nav>
          <SocketStatus />
          <button type="button" className="quiet" onClick={() => setKey(undefined)}>
            Sign out
          </button>
        </header>
        {page === undefined && <DevicesPage place={place} />}
        {page === 'fleets' && <FleetsPage />}
        {page === 'sessions' && <SessionsPage />}
        {page === 'health' && <HealthPage device={place.device} />}
        {page === 'platform' && <OperatorPage place={place} lists={{ users, links, rules: linkRules }} />}
        {page === 'accounts' && (
          <OperatorPage place={place} lists={{ gateways, secrets: claimSecrets, plans, codes: planCodes }} />
        )}
      </DevicecastProvider>
    </AdminContext>
  );
}

function SocketStatus(): ReactElement {
  const { status } = useDevicecast();
  return (
    <span className="socket state" data-state={status === 'connected' ? 'on' : 'waiting'} role="status">
      {STATUS_TEXT[status]}
    </span>
  );
}
