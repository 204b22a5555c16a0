import type { ReactElement } from 'react';
import { linkTo, type Place } from '../place.ts';
import { AdminList, type AdminListDefinition } from './admin-list.tsx';

interface Props<Rows> {
  place: Place;
  /** By the name of its tab in the address. The first is the default. */
  lists: { [Tab in keyof Rows]: AdminListDefinition<Rows[Tab]> };
}

export function OperatorPage<Rows>({ place, lists }: Props<Rows>): ReactElement {
  const tabs = Object.entries(lists) as [string, AdminListDefinition<unknown>][];
  const [current, list] = tabs.find(([tab]) => tab === place.tab) ?? tabs[0] ?? [];
  return (
    <main className="list-page">
      <nav className="tabs" aria-label="Lists">
        {tabs.map(([tab, { title }]) => (
          <a
            key={tab}
            href={linkTo({ page: place.page, tab })}
            aria-current={tab === current ? 'page' : undefined}
          >
            {title}
          </a>
        ))}
      </nav>
      {list && <AdminList key={current} list={list} />}
    </main>
  );
}
