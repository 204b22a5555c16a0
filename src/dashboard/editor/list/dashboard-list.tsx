import { type ReactElement, useEffect, useState } from 'react';
import { GRID_WIDTH } from '../../../protocol/dashboards/blocks.ts';
import type { Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { signOut } from '../../api/user.ts';
import { Logo } from '../../parts/brand.tsx';
import { Icon } from '../../parts/icon.tsx';
import { Failure, Loading, NoData } from '../../parts/notices.tsx';
import { ThemeToggle } from '../../parts/theme.tsx';
import { loadAll, useLoaded } from '../api.ts';
import { KindIcon } from '../block-kinds.tsx';
import { ACCESS, accessOf } from '../panels/sharing-panel.tsx';
import { NewDashboard } from './new-dashboard.tsx';
import './list.css';

/** How far down a dashboard its sketch goes. */
const SKETCH_HEIGHT = 4;

export function DashboardList(): ReactElement {
  const { value: dashboards, error } = useLoaded('/dashboards', loadAll<Dashboard>);
  const [search, setSearch] = useState('');
  const [isCreating, setIsCreating] = useState(false);
  const shown = dashboards?.filter(({ name, applicationName = '' }) =>
    `${name} ${applicationName}`.toLowerCase().includes(search.toLowerCase()),
  );
  useEffect(() => {
    document.title = 'Dashboards · Devicecast';
  }, []);

  return (
    <div className="editor-home">
      <header className="editor-bar">
        <Logo />
        <div className="editor-title">
          <h1>Dashboards</h1>
        </div>
        <input
          type="search"
          placeholder="Search"
          aria-label="Search dashboards"
          value={search}
          onChange={({ target }) => setSearch(target.value)}
        />
        <ThemeToggle />
        <button
          type="button"
          className="quiet icon-only"
          aria-label="Sign out"
          title="Sign out"
          onClick={signOut}
        >
          <Icon name="signOut" />
        </button>
        <button type="button" onClick={() => setIsCreating(true)}>
          <Icon name="plus" /> New dashboard
        </button>
      </header>
      <main>
        {error ? <Failure error={error} /> : !shown && <Loading />}
        {shown?.length === 0 && (
          <NoData>
            {search ? 'None has that name' : 'No dashboards yet. A new one can start from any device.'}
          </NoData>
        )}
        <ul className="editor-cards">
          {shown?.map((dashboard) => (
            <Card key={dashboard.id} {...dashboard} />
          ))}
        </ul>
      </main>
      {isCreating && <NewDashboard onClose={() => setIsCreating(false)} />}
    </div>
  );
}

function Card(dashboard: Dashboard): ReactElement {
  const { id, name, applicationName, ownerType, blocks } = dashboard;
  const owner = applicationName ?? (ownerType === 'user' ? 'Your account' : 'Organization');
  const percent = (part: number, whole: number): string => `${(100 * part) / whole}%`;
  return (
    <li className="card">
      <div className="editor-sketch">
        {blocks
          .filter(({ startY }) => startY < SKETCH_HEIGHT)
          .map((block) => (
            <span
              key={block.id}
              style={{
                left: percent(block.startX, GRID_WIDTH),
                top: percent(block.startY, SKETCH_HEIGHT),
                width: percent(block.width, GRID_WIDTH),
                height: percent(block.height, SKETCH_HEIGHT),
              }}
            >
              <KindIcon type={block.blockType} />
            </span>
          ))}
      </div>
      <div>
        <h2>
          <a href={`/dashboards/${id}`}>{name}</a>
        </h2>
        <p className="hint">
          {owner} · {ACCESS[accessOf(dashboard)][0]}
        </p>
      </div>
      <a
        className="button quiet icon-only"
        href={`/dashboards/${id}/edit`}
        aria-label={`Edit ${name}`}
        title="Edit"
      >
        <Icon name="edit" />
      </a>
    </li>
  );
}
