import { useCallback, useEffect, useState } from 'react';
import { type ApiError, type Call, call } from '../api/http.ts';
import { signOut, useUserToken } from '../api/user.ts';

const PER_PAGE = 1000;

export type Api = <Reply>(path: string, options?: Omit<Call, 'token'>) => Promise<Reply>;

export interface Loaded<Value> {
  value?: Value;
  error?: ApiError;
}

/** Calls as the signed-in user. Once the token has ended, the page asks to sign in again. */
export function useApi(): Api {
  const token = useUserToken();
  return useCallback(
    <Reply>(path: string, options?: Call) =>
      call<Reply>(path, { ...options, token }).catch((error: ApiError) => {
        if (error.status === 401) signOut();
        throw error;
      }),
    [token],
  );
}

/** Loads again for another path, and nothing without one. `load` must stay the same function. */
export function useLoaded<Value>(
  path: string | undefined,
  load: (api: Api, path: string) => Promise<Value>,
): Loaded<Value> {
  const api = useApi();
  const [loaded, setLoaded] = useState<Loaded<Value> & { path?: string }>({});
  useEffect(() => {
    if (path === undefined) return;
    let isWanted = true;
    load(api, path).then(
      (value) => isWanted && setLoaded({ path, value }),
      (error: ApiError) => isWanted && setLoaded({ path, error }),
    );
    return () => {
      isWanted = false;
    };
  }, [api, path, load]);
  return loaded.path === path ? loaded : {};
}

/** Every page of a list. */
export async function loadAll<Item>(api: Api, path: string): Promise<Item[]> {
  const all: Item[] = [];
  for (let page = 0; ; page++) {
    const query = `${path.includes('?') ? '&' : '?'}_links=false&perPage=${PER_PAGE}&page=${page}`;
    const { items } = await api<{ items: Item[] }>(path + query);
    all.push(...items);
    if (items.length < PER_PAGE) return all;
  }
}
