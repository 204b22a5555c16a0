import { mapConcurrently } from '../../support/concurrency.ts';
import type { Caller } from '../access/callers.ts';
import type { Role } from '../access/roles.ts';
import { type Application, ownerOf } from '../applications/application.ts';
import { applicationRole, dashboardRole, type Membership } from '../organizations/memberships.ts';
import type { Owner } from '../organizations/organization.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Parent, StoredDashboard } from './dashboard.ts';

const AT_ONCE = 8;

/** Whose a dashboard is at this moment. */
export interface Place {
  owner: Owner;
  /** Only of an application's dashboard. */
  application?: Application;
}

export interface PlacedDashboard extends Place {
  dashboard: StoredDashboard;
}

export interface CallerRoles {
  onDashboard(id: string): Role;
  /** For one of the same owner's. */
  onApplication(id: string): Role;
}

export function placeIn(application: Application): Place {
  return { owner: ownerOf(application), application };
}

/** Undefined once the application or organization is deleted, which comes before its dashboards are. */
export async function placeOf(parent: Parent, platform: PlatformBase): Promise<Place | undefined> {
  if ('applicationId' in parent) {
    const application = await platform.applications.find(parent.orgId, parent.applicationId);
    return application && placeIn(application);
  }
  // A user's own account has no such record.
  const organization = await platform.organizationStore.findEvenIfDeleted(parent.ownerId);
  return organization?.isDeleted ? undefined : { owner: parent };
}

export async function rolesOf(
  caller: Caller,
  place: Place,
  { memberships }: PlatformBase,
): Promise<CallerRoles> {
  if (caller.userId !== undefined)
    return rolesOfMember(await memberships.find(caller.userId, place.owner.ownerId), place);
  const onApplication = (id?: string): Role => (caller.application?.id === id && caller.role) || 'none';
  const role = onApplication(place.application?.id);
  return { onApplication, onDashboard: (id) => (role !== 'none' && caller.dashboardRoles?.[id]) || role };
}

/** An application's dashboard takes the role in the application, unless the member has one for it. */
export function rolesOfMember(membership: Membership | undefined, { application }: Place): CallerRoles {
  return {
    onApplication: (id) => applicationRole(membership, id),
    onDashboard: (id) =>
      application
        ? (membership?.dashboardRoles[id] ?? applicationRole(membership, application.id))
        : dashboardRole(membership, id),
  };
}

/** Those of the applications that a dashboard in this place may read: its own, or those that its owner has now. */
export async function readableApplications(
  ids: string[],
  { owner, application }: Place,
  { applicationDirectory }: PlatformBase,
): Promise<Map<string, Application>> {
  const found = application
    ? [application]
    : await mapConcurrently(ids, AT_ONCE, (id) => applicationDirectory.findOwned(owner.ownerId, id));
  return new Map(found.flatMap((each) => (each ? [[each.id, each]] : [])));
}
