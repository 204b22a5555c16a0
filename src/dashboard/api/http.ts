import { noteServerTime } from './clock.ts';

const TIMEOUT_MS = 30_000;
const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 30_000;

export class ApiError extends Error {
  constructor(
    message: string,
    /** 0 when there was no answer. */
    readonly status: number,
    readonly type?: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }

  /** Whether the same call may succeed later. */
  get isPassing(): boolean {
    return this.status === 0 || this.status === 408 || this.status === 429 || this.status >= 500;
  }
}

export interface Call {
  /** POST if there is a body, else GET. */
  method?: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  body?: unknown;
  token?: string;
  signal?: AbortSignal;
}

/** Calls the platform once. `path` follows `/platform`. Rejects only with an `ApiError`. */
export async function call<Reply>(path: string, { method, body, token, signal }: Call = {}): Promise<Reply> {
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(`/platform${path}`, {
    method: method ?? (body === undefined ? 'GET' : 'POST'),
    headers: {
      ...(body !== undefined && { 'content-type': 'application/json' }),
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: JSON.stringify(body),
    signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
  }).catch(() => undefined);
  if (!response) throw new ApiError('The server cannot be reached', 0);
  const { ok, status, headers } = response;
  noteServerTime(headers.get('date'));
  const reply = await response.json().catch(() => undefined);
  if (ok && (reply !== undefined || status === 204)) return reply;
  if (ok) throw new ApiError("The server's answer broke off", 0);
  const retryAfterMs = Number(headers.get('retry-after')) * 1000 || 0;
  throw new ApiError(reply?.message ?? `The server answered ${status}`, status, reply?.type, retryAfterMs);
}

/** Doubles with each failure, and is random so that the screens a fault hit do not all return together. */
export function retryDelay(failures: number, error?: ApiError): number {
  const longest = Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS);
  return Math.max(longest / 2, error?.retryAfterMs ?? 0) + (Math.random() * longest) / 2;
}
