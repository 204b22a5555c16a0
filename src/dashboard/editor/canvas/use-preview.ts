import { useEffect, useRef, useState } from 'react';
import type { PreviewReply, PreviewRequest } from '../../../protocol/dashboards/views.ts';
import type { ApiError } from '../../api/http.ts';
import { SECOND } from '../../parts/durations.ts';
import { useApi } from '../api.ts';

const TYPING_PAUSE_MS = 300;
const RETRY_MS = 5 * SECOND;

export interface Preview {
  /** The last request that the server took, with its answer. */
  shown?: { request: PreviewRequest; reply: PreviewReply };
  /** Why the newest was not. */
  error?: ApiError;
}

/** Asks again when the request has changed and typing has paused, and every `refreshMs`. */
export function usePreview(dashboardId: string, request: PreviewRequest, refreshMs: number): Preview {
  const api = useApi();
  const [preview, setPreview] = useState<Preview>({});
  const hasAsked = useRef(false);
  const text = JSON.stringify(request);

  useEffect(() => {
    const body: PreviewRequest = JSON.parse(text);
    const abandoned = new AbortController();
    let timer = setTimeout(read, hasAsked.current ? TYPING_PAUSE_MS : 0);

    async function read(): Promise<void> {
      hasAsked.current = true;
      const { signal } = abandoned;
      const outcome: Preview = await api<PreviewReply>(`/dashboards/${dashboardId}/preview`, {
        body,
        signal,
      }).then(
        (reply) => ({ shown: { request: body, reply } }),
        (error: ApiError) => ({ error }),
      );
      if (signal.aborted) return;
      setPreview(({ shown }) => ({ shown, ...outcome }));
      timer = setTimeout(read, outcome.error?.isPassing ? RETRY_MS : refreshMs);
    }

    return () => {
      abandoned.abort();
      clearTimeout(timer);
    };
  }, [api, dashboardId, text, refreshMs]);

  return preview;
}
