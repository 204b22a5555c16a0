import { useEffect, useEffectEvent, useState } from 'react';
import { type ClientState, DevicecastClient } from '../../client/index.ts';
import type { GrantsReply, View } from '../../protocol/dashboards/views.ts';
import { type ApiError, call } from '../api/http.ts';
import { SECOND } from '../parts/durations.ts';

/** A shorter break is over before anybody could act on the news. */
const PATIENCE_MS = 4 * SECOND;

interface Events {
  onConnected(): void;
  onMissed(): void;
  onOutdated(): void;
}

/** A live session for the view, if any block needs one. */
export function useLiveClient(
  { token }: View,
  isNeeded: boolean,
  events: Events,
): { client?: DevicecastClient; isLost: boolean } {
  const [client, setClient] = useState<DevicecastClient>();
  const [isLost, setIsLost] = useState(false);
  const tell = useEffectEvent((name: keyof Events) => events[name]());

  useEffect(() => {
    if (!isNeeded) return;
    const { client, close } = connect(token, tell, setIsLost);
    setClient(client);
    return close;
  }, [token, isNeeded]);

  return isNeeded ? { client, isLost } : { isLost: false };
}

/** Outside the hook, whose closures would have each client keep the one before it in memory. */
function connect(
  token: string,
  tell: (name: keyof Events) => void,
  setIsLost: (isLost: boolean) => void,
): { client: DevicecastClient; close(): void } {
  const post = <Reply>(path: string, body?: unknown): Promise<Reply> =>
    call<Reply>(`/dashboard-view/${path}`, { method: 'POST', token, body }).catch((error: ApiError) => {
      if (error.status === 401) tell('onOutdated');
      throw error;
    });
  const client = new DevicecastClient({
    url: location.origin,
    openSession: () => post('session'),
    grantBatchFunction: (grants) => post<GrantsReply>('grants', grants),
    onMissedEvents: () => tell('onMissed'),
    reconnectTimeout: 2 * SECOND,
    pauseWhenHidden: true,
  });
  let timer: ReturnType<typeof setTimeout> | undefined;
  function noteState({ status, paused }: ClientState): void {
    clearTimeout(timer);
    if (status === 'connected') tell('onConnected');
    if (status === 'connected' || paused) setIsLost(false);
    else timer = setTimeout(() => setIsLost(true), status === 'connecting' ? 3 * PATIENCE_MS : PATIENCE_MS);
  }
  const stopListening = client.onStateChange(noteState);
  // A client that never gets through, as behind a proxy without WebSockets, never changes its state.
  noteState(client.state);
  client.connect();
  return {
    client,
    close() {
      stopListening();
      clearTimeout(timer);
      client.close();
    },
  };
}
