import { useCallback } from 'react';
import { DevicecastError } from '../../client/admin/index.ts';
import { ADMIN_KEY_HEADER } from '../../protocol/headers.ts';
import { useKey } from '../key.ts';

/** Hashing a password, or linking a fleet, takes a while. */
const TIMEOUT_MS = 120_000;

export type OperatorCall = <Reply>(
  method: 'GET' | 'POST' | 'PUT' | 'DELETE',
  path: string,
  input?: { query?: Record<string, string | undefined>; body?: unknown },
) => Promise<Reply>;

/** Calls the optional APIs' admin routes, which the browser package does not know. Each has its own error format. */
export function useOperatorCall(): OperatorCall {
  const key = useKey() ?? '';
  return useCallback<OperatorCall>(
    async (method, path, { query = {}, body } = {}) => {
      const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
      const response = await fetch(`${path}?${new URLSearchParams(given)}`, {
        method,
        headers: { [ADMIN_KEY_HEADER]: key, 'content-type': 'application/json' },
        body: JSON.stringify(body),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      }).catch((cause: unknown) => {
        throw new DevicecastError('No answer from Devicecast', { cause });
      });
      const { status } = response;
      const reply = await response.json().catch(() => undefined);
      if (response.ok) return reply;
      const message = reply?.message ?? reply?.error ?? reply?.errorMessage;
      throw new DevicecastError(message ?? `Devicecast answered ${status}`, { status });
    },
    [key],
  );
}
