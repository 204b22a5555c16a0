import './styles/font.css';
import './styles/base.css';
import './styles/parts.css';
import { StrictMode, Suspense } from 'react';
import { createRoot } from 'react-dom/client';
import { Boundary } from './parts/boundary.tsx';
import { loadLater } from './parts/load-later.ts';
import { Loading } from './parts/notices.tsx';
import { setTheme } from './parts/theme.tsx';
import { Viewer } from './viewer/viewer.tsx';

const Editor = loadLater(async () => (await import('./editor/editor.tsx')).default);

setTheme(matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');

const [dashboardId, page] = location.pathname.split('/').slice(2).filter(Boolean);
createRoot(document.getElementById('root') as HTMLElement).render(
  <StrictMode>
    <Boundary inputs={[]}>
      <Suspense fallback={<Loading />}>
        {dashboardId && page !== 'edit' ? (
          <Viewer dashboardId={dashboardId} />
        ) : (
          <Editor dashboardId={dashboardId} />
        )}
      </Suspense>
    </Boundary>
  </StrictMode>,
);
