import type { Quota } from '../live/sessions/grant-quotas.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { RateLimiter } from '../storage/rate-limiter.ts';

const GRANTS_PER_SESSION = 200;
/** What a request costs besides its grants is about what ten of them do. */
const LEAST_PER_REQUEST = 10;
/** No one holder can fill its group's quota, which must still fit into one record. */
const GROUP = { holders: 2, maxSessions: 10_000 };

/** However few the sessions, there is room for a full one. Undefined for 0 sessions, which means no limits. */
export function quotaOf(holder: string, sessions: number): Quota | undefined {
  if (sessions === 0) return undefined;
  return { holder, sessions, grants: Math.max(sessions * GRANTS_PER_SESSION, LIMITS.grantsPerSession) };
}

export function withinGroup(quota: Quota, holder: string): Quota {
  const sessions = Math.min(quota.sessions * GROUP.holders, GROUP.maxSessions);
  const grants = quota.grants * GROUP.holders;
  return { ...quota, group: { holder, sessions, grants } };
}

/** All of a holder's pages can load within a minute, and half of them again. Else it throws a 429 `Refusal`. */
export function countRequest(limiter: RateLimiter, quota: Quota, grants: number): Promise<void> {
  const what = `grants asked for, a request counting as at least ${LEAST_PER_REQUEST}`;
  const limit = { what, calls: quota.grants * 1.5, seconds: 60 };
  return limiter.take(limit, quota.holder, Math.max(grants, LEAST_PER_REQUEST));
}
