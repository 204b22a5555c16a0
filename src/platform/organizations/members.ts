import type * as z from 'zod';
import { newId } from '../../identity/ids.ts';
import type { User } from '../../identity/users.ts';
import { Refusal } from '../../support/refusal.ts';
import { type Role, requireRole } from '../access/roles.ts';
import { found } from '../base/replies.ts';
import { requireRoom, touched } from '../base/resource-store.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Membership } from './memberships.ts';
import { type Member, memberOf, type Organization, type Roles, type roleFields } from './organization.ts';

export const MEMBERS_PER_ORGANIZATION = 100;
const ORGANIZATIONS_PER_USER = 100;

type GivenRoles = z.infer<typeof roleFields>;

/** Who changes which organization. */
export interface Actor {
  userId: string;
  membership: Membership;
}

/** Refuses a personal one, which has no record to change. */
export function sharedOrganization({ organization }: Membership): Organization {
  if (organization) return organization;
  throw new Refusal(400, 'A personal organization cannot be changed or shared: create one with POST /orgs');
}

/** Asked again within the write, so that two admins cannot remove each other. */
export function requireAdminOf(organization: Organization, userId: string): Member {
  const member = found(memberOf(organization, userId), 'Organization');
  requireRole(member.role, 'admin');
  return member;
}

/** A user who is about to join an organization. */
export async function newMember(
  user: User,
  roles: Roles,
  { organizationStore }: PlatformBase,
): Promise<Member> {
  requireRoom((await organizationStore.ofUser(user.id)).length, ORGANIZATIONS_PER_USER, 'Organization');
  const { role, applicationRoles, dashboardRoles } = roles;
  return { id: newId(), userId: user.id, email: user.email, role, applicationRoles, dashboardRoles };
}

/** Lists that are not given stay as they were, except for an admin, who can have none. */
export function storedRoles(given: GivenRoles, before?: Roles): Roles {
  const { role, applicationRoles, dashboardRoles } = given;
  if (role === 'admin' && (applicationRoles?.length || dashboardRoles?.length))
    throw new Refusal(400, 'role: an admin cannot have applicationRoles or dashboardRoles');
  const stored = (list: keyof Omit<Roles, 'role'>): Record<string, Role> => {
    const roles = given[list] ?? (role === 'admin' || !before ? [] : shownRoles(before)[list]);
    return Object.fromEntries(roles.map((each) => [each.resourceId, each.role]));
  };
  return { role, applicationRoles: stored('applicationRoles'), dashboardRoles: stored('dashboardRoles') };
}

export function shownRoles({ role, applicationRoles, dashboardRoles }: Roles): {
  role: Role;
} & Record<'applicationRoles' | 'dashboardRoles', { resourceId: string; role: Role }[]> {
  const listed = (roles: Record<string, Role>): { resourceId: string; role: Role }[] =>
    Object.entries(roles).map(([resourceId, role]) => ({ resourceId, role }));
  return { role, applicationRoles: listed(applicationRoles), dashboardRoles: listed(dashboardRoles) };
}

export function changeMember(
  actor: Actor,
  { userId, ...given }: Partial<GivenRoles> & { userId: string },
  platform: PlatformBase,
): Promise<Organization> {
  return narrow(actor, userId, platform, (organization) => {
    requireAdminOf(organization, actor.userId);
    const before = found(memberOf(organization, userId), 'Member');
    const after = { ...before, ...storedRoles({ role: before.role, ...given }, before) };
    if (userId === actor.userId && after.role !== 'admin')
      throw new Refusal(400, 'Admins cannot change their own role: ask another admin');
    return organization.members.map((member) => (member === before ? after : member));
  });
}

/** Any member may remove themselves. */
export function removeMember(actor: Actor, userId: string, platform: PlatformBase): Promise<Organization> {
  return narrow(actor, userId, platform, (organization) => {
    if (userId !== actor.userId) requireAdminOf(organization, actor.userId);
    const leaving = found(memberOf(organization, userId), 'Member');
    const members = organization.members.filter((member) => member !== leaving);
    if (members.some(({ role }) => role === 'admin')) return members;
    throw new Refusal(400, 'The last admin cannot leave: appoint another, or delete the organization');
  });
}

/** Stores a change of the members, and ends what `userId` may no longer have. */
async function narrow(
  { membership }: Actor,
  userId: string,
  { tokens, organizationStore }: PlatformBase,
  edit: (organization: Organization) => Member[],
): Promise<Organization> {
  const organization = sharedOrganization(membership);
  // Tried first on what was read, so that a plain refusal costs nobody a review.
  edit(organization);
  // A write whose answer was lost is tried again and may then be refused, so a refusal too is followed by the review.
  const outcome = await tokens.changeRights(userId, () =>
    organizationStore
      .change(organization.id, (stored) => touched({ ...stored, members: edit(stored) }))
      .catch((error: unknown) => (error instanceof Refusal ? error : Promise.reject(error))),
  );
  if (outcome instanceof Refusal) throw outcome;
  return outcome;
}
