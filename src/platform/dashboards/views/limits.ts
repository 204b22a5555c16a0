import type { RateLimit, RateLimiter } from '../../../storage/rate-limiter.ts';
import type { Viewing } from './admission.ts';

/** All of a dashboard's guests together may do as much as this many networks, so no one of them can use it up. */
const GUEST_NETWORKS = 4;

/**
 * Each counts for one dashboard and one user, or one network of guests. A hundred pages behind one address that
 * refresh every five seconds make 1,200 calls a minute.
 */
export const VIEW_LIMITS = {
  views: { what: 'views of a dashboard', calls: 600, seconds: 60 },
  sessions: { what: 'sessions of a dashboard', calls: 600, seconds: 60 },
  grants: { what: 'requests for grants of a dashboard', calls: 1200, seconds: 60 },
  choices: { what: 'searches of a dashboard', calls: 600, seconds: 60 },
  calls: { what: 'calls for the data of a dashboard', calls: 3000, seconds: 60 },
  reads: { what: "reads of blocks under a viewer's own context or time range", calls: 3000, seconds: 60 },
} satisfies Record<string, RateLimit>;

export function countForHolder(
  limiter: RateLimiter,
  limit: RateLimit,
  { dashboard, holder }: Viewing,
  calls = 1,
): Promise<void> {
  return limiter.take(limit, `${dashboard.id} ${holder}`, calls);
}

/** Call it after `countForHolder`, so that what one network is refused takes nothing from the others. */
export async function countForGuests(
  limiter: RateLimiter,
  limit: RateLimit,
  { dashboard, member }: Viewing,
  calls = 1,
): Promise<void> {
  // Those calls share their reads, so refusing them would blank every screen and save nothing.
  if (member || limit === VIEW_LIMITS.calls) return;
  const together = { ...limit, what: `${limit.what}, by all guests`, calls: limit.calls * GUEST_NETWORKS };
  await limiter.take(together, dashboard.id, calls);
}
