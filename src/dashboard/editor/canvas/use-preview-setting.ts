import { useEffect, useState } from 'react';
import { DevicecastClient } from '../../../client/index.ts';
import type { View } from '../../../protocol/dashboards/views.ts';
import type { SessionReply } from '../../../protocol/replies.ts';
import { type ApiError, call } from '../../api/http.ts';
import { useUserToken } from '../../api/user.ts';
import { HOUR, SECOND } from '../../parts/durations.ts';
import type { Content } from '../draft/content.ts';
import type { PreviewSetting } from './block-preview.tsx';
import { usePreview } from './use-preview.ts';

/** While the variables are half typed, blocks are drawn under the last that were valid. */
export function usePreviewSetting(
  dashboardId: string,
  { contextConfiguration, duration, resolution, refreshRate }: Content,
): { setting: PreviewSetting; variablesError: ApiError | undefined } {
  const [first] = useState(contextConfiguration);
  const { shown, error } = usePreview(dashboardId, { blocks: [], contextConfiguration }, HOUR);
  const valid = shown?.request.contextConfiguration ?? first;
  const client = useClient(dashboardId);
  return {
    setting: {
      dashboardId,
      contextConfiguration: valid,
      duration,
      resolution,
      refreshMs: refreshRate * SECOND,
      client,
    },
    variablesError: error,
  };
}

/** It connects when the first block subscribes. */
function useClient(dashboardId: string): DevicecastClient | undefined {
  const accessToken = useUserToken();
  const [client, setClient] = useState<DevicecastClient>();
  useEffect(() => {
    if (!accessToken) return;
    // Through a view, as SESSION_REQUIRES_KEY closes the usual way.
    const openSession = async (): Promise<SessionReply> => {
      const { token } = await call<View>(`/dashboards/${dashboardId}/views`, {
        body: {},
        token: accessToken,
      });
      return call('/dashboard-view/session', { method: 'POST', token });
    };
    const created = new DevicecastClient({
      url: location.origin,
      accessToken,
      openSession,
      pauseWhenHidden: true,
    });
    setClient(created);
    return () => created.close();
  }, [accessToken, dashboardId]);
  return client;
}
