import type { RateLimit } from '../../../storage/rate-limiter.ts';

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

/** For all of a dashboard's guests together. Filling it leaves the dashboard as its author set it up working. */
export const GUEST_READS: RateLimit = {
  what: "reads of blocks under guests' own contexts or time ranges",
  calls: 12_000,
  seconds: 60,
};
