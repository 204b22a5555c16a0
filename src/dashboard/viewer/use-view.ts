import { useCallback, useEffect, useRef, useState } from 'react';
import type { ContextValues } from '../../protocol/dashboards/dashboard.ts';
import { PASSWORD_REQUIRED, type View } from '../../protocol/dashboards/views.ts';
import { now } from '../api/clock.ts';
import { type ApiError, retryDelay } from '../api/http.ts';
import { DAY, MINUTE, SECOND } from '../parts/durations.ts';
import { clamp } from '../text/numbers.ts';
import { openView } from './open-view.ts';

const RENEW_AFTER = 0.75;
/** A screen on a wall comes back by itself when its dashboard does. */
const REFUSED_RETRY_MS = MINUTE;
const LONGEST_REOPEN_MS = MINUTE;

export interface ViewState {
  /** It stays through a passing fault, and goes with a refusal. */
  view?: View;
  error?: ApiError;
  /** For when the view seems to have ended, as after an edit. */
  reopen(): void;
  /** Rejects if it is wrong. */
  givePassword(password: string): Promise<void>;
}

/** Keeps a view of the dashboard open for as long as the page is. */
export function useView(dashboardId: string, ctx: ContextValues, userToken: string | undefined): ViewState {
  const [state, setState] = useState<Pick<ViewState, 'view' | 'error'> & { userToken?: string }>({});
  const password = useRef<string>(undefined);
  const keeper = useRef<{ reopen(): void; adopt(view: View): void }>(undefined);
  const ctxJson = JSON.stringify(ctx);

  useEffect(() => {
    const life = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    let current: View | undefined;
    let isDue = false;
    let failures = 0;
    /** Those in a row that found the same revision, and so perhaps mended nothing. */
    let reopenings = 0;
    let openedAt = 0;

    function openIn(ms: number): void {
      clearTimeout(timer);
      timer = setTimeout(open, ms);
    }

    function adopt(view: View): void {
      if (life.signal.aborted) return;
      if (view.dashboard.revision !== current?.dashboard.revision) reopenings = 0;
      [current, isDue, failures, openedAt] = [view, false, 0, Date.now()];
      setState({ view, userToken });
      openIn(clamp((view.expiresAt - now()) * RENEW_AFTER, 10 * SECOND, DAY));
    }

    function fail(error: ApiError): void {
      if (life.signal.aborted) return;
      if (error.type === PASSWORD_REQUIRED) password.current = undefined;
      if (!error.isPassing) current = undefined;
      setState((earlier) => ({
        ...(error.isPassing && earlier.userToken === userToken && earlier),
        error,
        userToken,
      }));
      openIn(error.isPassing ? retryDelay(failures++, error) : REFUSED_RETRY_MS);
    }

    function open(): void {
      isDue = true;
      const credentials = { userToken, password: password.current };
      openView(dashboardId, JSON.parse(ctxJson), credentials, life.signal).then(adopt, fail);
    }

    function reopen(): void {
      if (isDue) return;
      isDue = true;
      if (Date.now() - openedAt > LONGEST_REOPEN_MS) reopenings = 0;
      // Every screen hears of an edit at the same moment.
      openIn(Math.min(SECOND * 2 ** reopenings++, LONGEST_REOPEN_MS) * (0.25 + Math.random() * 0.75));
    }

    keeper.current = { reopen, adopt };
    open();
    return () => {
      life.abort();
      clearTimeout(timer);
    };
  }, [dashboardId, ctxJson, userToken]);

  return {
    // What one user saw is never left on the screen for the next.
    ...(state.userToken === userToken && state),
    reopen: useCallback(() => keeper.current?.reopen(), []),
    async givePassword(typed) {
      const view = await openView(dashboardId, ctx, { password: typed });
      password.current = typed;
      keeper.current?.adopt(view);
    },
  };
}
