import type { Role } from '../access/roles.ts';
import { memberOf, type Organization, type Owner, type Roles } from './organization.ts';
import type { OrganizationStore } from './organization-store.ts';

/** What a user may do with all that one owner has. */
export interface Membership extends Owner, Roles {
  /** Absent for the user's own account. */
  organization?: Organization;
}

export function applicationRole(membership: Roles | undefined, applicationId: string): Role {
  return membership?.applicationRoles[applicationId] ?? membership?.role ?? 'none';
}

export function dashboardRole(membership: Roles | undefined, dashboardId: string): Role {
  return membership?.dashboardRoles[dashboardId] ?? membership?.role ?? 'none';
}

/** A user is the admin of their own account, and whatever each organization has made them. Nothing is cached. */
export class Memberships {
  constructor(private readonly organizations: OrganizationStore) {}

  /** Undefined for a stranger, and for a caller that is no user. */
  async find(userId: string | undefined, ownerId: string): Promise<Membership | undefined> {
    if (userId === undefined) return undefined;
    if (userId === ownerId) return ownAccount(userId);
    const organization = await this.organizations.find(ownerId);
    return organization && membershipIn(organization, userId);
  }

  /** The user's own account comes first. */
  async all(userId: string): Promise<Membership[]> {
    const organizations = await this.organizations.ofUser(userId);
    return [ownAccount(userId), ...organizations.flatMap((each) => membershipIn(each, userId) ?? [])];
  }
}

export function membershipIn(organization: Organization, userId: string): Membership | undefined {
  const member = memberOf(organization, userId);
  if (!member) return undefined;
  const { role, applicationRoles, dashboardRoles } = member;
  const owner = { ownerId: organization.id, ownerType: 'organization' } as const;
  return { ...owner, role, applicationRoles, dashboardRoles, organization };
}

export function ownAccount(userId: string): Membership {
  return { ownerId: userId, ownerType: 'user', role: 'admin', applicationRoles: {}, dashboardRoles: {} };
}
