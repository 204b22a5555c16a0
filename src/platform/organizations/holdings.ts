import { lazy, mapConcurrently } from '../../support/concurrency.ts';
import { APPLICATIONS_PER_OWNER } from '../applications/application-directory.ts';
import type { Counters } from '../applications/summary.ts';
import type { Platform } from '../platform.ts';
import { MAX_TOKENS } from '../tokens/api-token.ts';
import { dashboardRole, type Membership } from './memberships.ts';

const AT_ONCE = 4;

/** An owner's `limits`. All but the first are for each application. */
export function limitsOf({ devices, keys, webhooks }: Platform): Record<string, number> {
  return {
    application: APPLICATIONS_PER_OWNER,
    device: devices.limit,
    applicationkey: keys.limit,
    webhook: webhooks.limit,
    apitoken: MAX_TOKENS,
  };
}

/** For an owner's `summary`. They count only what the member may view. */
export function ownerCounters(membership: Membership, { organizations, devices }: Platform): Counters {
  const applications = lazy(() => organizations.applicationsVisibleTo(membership));
  return {
    appCount: async () => (await applications()).length,
    async dashCount() {
      const ids = (await organizations.dashboards?.idsOf(membership.ownerId)) ?? [];
      return ids.filter((id) => dashboardRole(membership, id) !== 'none').length;
    },
    async deviceCount() {
      const count = async ({ id }: { id: string }): Promise<number> => (await devices.all(id)).length;
      return (await mapConcurrently(await applications(), AT_ONCE, count)).reduce(
        (sum, each) => sum + each,
        0,
      );
    },
  };
}
