import type { ContextValues } from '../../protocol/dashboards/dashboard.ts';
import { PASSWORD_REQUIRED, type View, type ViewRequest } from '../../protocol/dashboards/views.ts';
import { type ApiError, call } from '../api/http.ts';
import { recall, remember } from '../api/storage.ts';
import { signOut } from '../api/user.ts';

export interface Credentials {
  userToken?: string;
  password?: string;
}

/** Tries the user's token, then the tab's earlier view, and only then the password. */
export async function openView(
  dashboardId: string,
  ctx: ContextValues,
  { userToken, password }: Credentials,
  signal?: AbortSignal,
): Promise<View> {
  const key = `view.${dashboardId}`;
  async function open(token: string | undefined, body: ViewRequest): Promise<View> {
    const view = await call<View>(`/dashboards/${dashboardId}/views`, { token, body, signal });
    remember('sessionStorage', key, view.isSignedIn ? undefined : view.token);
    return view;
  }

  if (userToken) {
    try {
      return await open(userToken, { ctx });
    } catch (error) {
      const { status, type } = error as ApiError;
      if (status !== 401) throw error;
      if (type !== PASSWORD_REQUIRED) signOut();
    }
  }
  const earlier = recall('sessionStorage', key);
  if (earlier) {
    try {
      return await open(earlier, { ctx });
    } catch (error) {
      if ((error as ApiError).isPassing) throw error;
      remember('sessionStorage', key, undefined);
    }
  }
  return open(undefined, { ctx, password });
}
