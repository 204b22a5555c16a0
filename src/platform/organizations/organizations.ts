import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Application } from '../applications/application.ts';
import type { Removal } from '../applications/removal.ts';
import { type Home, homeOf } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import type { Part } from '../base/part.ts';
import type { PlatformBase } from '../platform-base.ts';
import { applicationRole, type Membership } from './memberships.ts';
import type { Organization } from './organization.ts';
import type { OwnedDashboards } from './owned-dashboards.ts';

const AT_ONCE = 4;

/** What organizations own, and its end with them. */
export class Organizations implements Part {
  /** Set by the dashboards, which are built on this. */
  dashboards: OwnedDashboards | undefined;
  /** Each holds an organization's id. */
  private readonly deletions: Jobs<string>;

  constructor(private readonly platform: PlatformBase & { removal: Removal }) {
    this.deletions = new Jobs(platform.live, 'organization-removal', (id) => this.clearIfDeleted(id));
  }

  async applicationsVisibleTo(membership: Membership): Promise<Application[]> {
    const owned = await this.platform.applicationDirectory.ownedBy(membership.ownerId);
    return owned.filter(({ id }) => applicationRole(membership, id) !== 'none');
  }

  /**
   * Stores something for an owner. If that was deleted meanwhile, it follows, and is not left without one. The job
   * comes first, so that this holds even if the call breaks off.
   */
  async addTo<Result>({ organization }: Membership, store: () => Promise<Result>): Promise<Result> {
    if (!organization) return store();
    let result!: Result;
    await this.deletions.submit(organization.id, async () => {
      result = await store();
      if (await this.platform.organizationStore.find(organization.id)) return;
      await this.clearIfDeleted(organization.id);
      throw new Refusal(404, 'Organization was not found: it has just been deleted, with all that it owned');
    });
    return result;
  }

  /** Deletes it with all that it owns, unless `check` refuses. No access to any of it outlasts the call. */
  async remove(id: string, check: (organization: Organization) => void): Promise<void> {
    const { callers, organizationStore } = this.platform;
    await this.deletions.submit(id, async () => {
      await callers.changeOwnersRights([id], () =>
        organizationStore.change(id, (organization) => {
          check(organization);
          return { ...organization, isDeleted: true };
        }),
      );
      await this.clearIfDeleted(id);
    });
  }

  clearApplication({ applicationId }: Home): Promise<void> {
    return this.platform.applicationDirectory.forget(applicationId);
  }

  tend(): Promise<void> {
    return this.platform.callers.reviewOverdue();
  }

  resumeJobs(): Promise<void> {
    return this.deletions.resume();
  }

  private async clearIfDeleted(id: string): Promise<void> {
    const { organizationStore, applicationDirectory, callers, removal, auditLogs } = this.platform;
    const organization = await organizationStore.findEvenIfDeleted(id);
    if (organization && !organization.isDeleted) return;
    // Before its record, without which they would pass for a user's and open again.
    await this.dashboards?.clearOwner(id);
    if (organization) {
      // Only its record names the members, so it stays until a review of them is known to have ended.
      await callers.changeOwnersRights([id], async () => {});
      await organizationStore.remove(organization);
    }
    await mapConcurrently(await applicationDirectory.ownedBy(id), AT_ONCE, async (application) => {
      if (await applicationDirectory.markForDeletion(application)) await removal.remove(homeOf(application));
    });
    await auditLogs.clear(id);
  }
}
