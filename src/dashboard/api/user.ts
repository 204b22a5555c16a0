import { useSyncExternalStore } from 'react';
import { call } from './http.ts';
import { recall, remember } from './storage.ts';

const KEY = 'user-token';
const TAB_TOKEN_SECONDS = 24 * 3600;

const listeners = new Set<() => void>();
let userToken = recall('sessionStorage', KEY) ?? recall('localStorage', KEY);

export function useUserToken(): string | undefined {
  return useSyncExternalStore(subscribe, () => userToken);
}

/** With `isLasting` the token never expires and outlives the tab, as a wall screen needs. */
export async function signIn(email: string, password: string, isLasting: boolean): Promise<void> {
  const body = { email, password, ...(!isLasting && { tokenTTL: TAB_TOKEN_SECONDS }) };
  const { token } = await call<{ token: string }>('/auth/user', { body });
  setToken(token, isLasting);
}

export function signOut(): void {
  setToken(undefined, false);
}

function setToken(token: string | undefined, isLasting: boolean): void {
  remember('localStorage', KEY, isLasting ? token : undefined);
  remember('sessionStorage', KEY, isLasting ? undefined : token);
  userToken = token;
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}
