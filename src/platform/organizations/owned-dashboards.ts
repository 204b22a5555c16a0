import type { Owner } from './organization.ts';

/** What organizations ask about the dashboards that belong to an owner, and not to an application. */
export interface OwnedDashboards {
  idsOf(ownerId: string): Promise<string[]>;
  /**
   * Passes over any that `fromId` no longer owns. It may refuse only before it has changed anything. The realms
   * of both owners and of their members are reviewed afterwards.
   */
  transfer(ids: string[], fromId: string, to: Owner): Promise<void>;
  /** Removes those of a deleted organization, and ends what rested on them. It may be repeated. */
  clearOwner(ownerId: string): Promise<void>;
}
