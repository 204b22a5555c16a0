import type { ReactElement } from 'react';
import type { Dashboard } from '../../protocol/dashboards/dashboard.ts';
import { signOut, useUserToken } from '../api/user.ts';
import { Brand } from '../parts/brand.tsx';
import { Loading, Problem } from '../parts/notices.tsx';
import { SignIn } from '../parts/sign-in.tsx';
import { type Api, useLoaded } from './api.ts';
import { DashboardList } from './list/dashboard-list.tsx';
import { Workspace } from './workspace.tsx';
import './editor.css';

export default function Editor({ dashboardId }: { dashboardId?: string }): ReactElement {
  const token = useUserToken();
  if (!token)
    return <SignIn reason={dashboardId ? 'To edit this dashboard.' : 'To see and build dashboards.'} />;
  return dashboardId ? <EditPage key={token} dashboardId={dashboardId} /> : <DashboardList key={token} />;
}

function EditPage({ dashboardId }: { dashboardId: string }): ReactElement {
  const { value: stored, error } = useLoaded(`/dashboards/${dashboardId}`, loadEditable);
  if (stored) return <Workspace stored={stored} />;
  return (
    <main className="prompt">
      {error ? (
        <div className="card">
          <Brand />
          <h1>This dashboard cannot be edited</h1>
          <Problem error={error} />
          <a className="button" href="/dashboards">
            All dashboards
          </a>
          <button type="button" className="quiet" onClick={signOut}>
            Sign in as somebody else
          </button>
        </div>
      ) : (
        <Loading />
      )}
    </main>
  );
}

/** Finds out now, and not after an hour's work, whether this user may save. */
async function loadEditable(api: Api, path: string): Promise<Dashboard> {
  await api(`${path}/preview`, { body: { blocks: [], contextConfiguration: [] } });
  return api(path);
}
