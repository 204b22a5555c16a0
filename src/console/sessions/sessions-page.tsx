import { type ReactElement, useCallback, useState } from 'react';
import { useAdmin, usePolled } from '../admin.ts';
import { Empty, Loading, Problem } from '../parts/notices.tsx';
import { Pager } from '../parts/pager.tsx';
import { SessionCard } from './session-card.tsx';

const PAGE_SIZE = 25;
const POLL_MS = 5000;

export function SessionsPage(): ReactElement {
  const admin = useAdmin();
  const [cursors, setCursors] = useState<string[]>([]);
  const cursor = cursors.at(-1);
  const load = useCallback(() => admin.listSessions({ limit: PAGE_SIZE, cursor }), [admin, cursor]);
  const { data, error, reload } = usePolled(load, POLL_MS);
  return (
    <main className="list-page">
      <div className="title">
        <h1>Sessions</h1>
        <span className="hint">Each open page has one, and sees only what it was granted.</span>
      </div>
      <Problem error={error} onRetry={reload} />
      {!data && !error && <Loading what="sessions" />}
      {data?.sessions.length === 0 && <Empty title="No sessions" />}
      {data?.sessions
        .toSorted((a, b) => b.createdAt.localeCompare(a.createdAt))
        .map((session) => (
          <SessionCard key={session.sessionId} session={session} onChange={reload} />
        ))}
      <Pager cursors={cursors} next={data?.cursor} onChange={setCursors} />
    </main>
  );
}
