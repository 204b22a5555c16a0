import { normaliseEmail } from '../../identity/email.ts';
import { newId } from '../../identity/ids.ts';
import type { RateLimit } from '../../storage/rate-limiter.ts';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint, newSecret, secretsMatch } from '../../support/secrets.ts';
import { DAY_MS } from '../../support/units.ts';
import { found } from '../base/replies.ts';
import { requireRoom, touched } from '../base/resource-store.ts';
import type { PlatformBase } from '../platform-base.ts';
import {
  type Actor,
  MEMBERS_PER_ORGANIZATION,
  newMember,
  requireAdminOf,
  sharedOrganization,
} from './members.ts';
import { type Invitation, type Invite, memberOf, type Organization } from './organization.ts';

export const INVITE_MS = 7 * DAY_MS;
const PER_USER: RateLimit = { what: 'invitations from a user', calls: 200, seconds: 86_400 };
const PER_ADDRESS: RateLimit = {
  what: 'invitations of an organization to one address',
  calls: 10,
  seconds: 86_400,
};

type Wanted = Omit<Invite, 'id' | 'tokenHash' | 'invitedAt' | 'invitedBy' | 'isMailed'>;

export function hasExpired({ invitedAt }: Invite): boolean {
  return Date.now() >= invitedAt + INVITE_MS;
}

export function requireOpen(invite: Invite): void {
  if (hasExpired(invite)) throw new Refusal(410, 'The invitation has expired: ask for a new one');
}

/** Replaces any earlier invite of the address. The token is not stored, and can never be had again. */
export async function addInvite(
  { userId, membership }: Actor,
  wanted: Wanted,
  { organizationStore, users, live }: PlatformBase,
): Promise<Invitation & { token: string }> {
  const orgId = sharedOrganization(membership).id;
  // It says where its record is, so an answer needs no index.
  const token = orgId + newSecret();
  const invite: Invite = {
    ...wanted,
    id: newId(),
    tokenHash: fingerprint(token),
    invitedAt: Date.now(),
    invitedBy: found(await users.byId(userId), 'User').email,
    isMailed: false,
  };
  const add = (organization: Organization): Organization => {
    requireAdminOf(organization, userId);
    const { members } = organization;
    if (members.some(({ email }) => email === invite.email))
      throw new Refusal(400, `email: ${invite.email} is a member already`);
    const others = organization.invites.filter(({ email }) => email !== invite.email);
    const isFull = members.length + others.length >= MEMBERS_PER_ORGANIZATION;
    const kept = isFull ? others.filter((each) => !hasExpired(each)) : others;
    requireRoom(members.length + kept.length, MEMBERS_PER_ORGANIZATION, 'Member and invitation');
    return { ...organization, invites: [...kept, invite] };
  };
  const giveBack = await live.rateLimiter.takeAll([
    [PER_USER, userId],
    [PER_ADDRESS, `${orgId} ${invite.email}`],
  ]);
  try {
    return { organization: await organizationStore.change(orgId, add, { invites: [invite] }), invite, token };
  } catch (error) {
    await giveBack();
    throw error;
  }
}

export function noteMailed(
  { organization, invite }: Invitation,
  { organizationStore }: PlatformBase,
): Promise<Organization> {
  return organizationStore.change(organization.id, (stored) => ({
    ...stored,
    invites: stored.invites.map((each) => (each.id === invite.id ? { ...each, isMailed: true } : each)),
  }));
}

/** A wrong address and a wrong token are refused alike. */
export async function openInvitation(
  { email, token }: { email: string; token: string },
  { organizationStore }: PlatformBase,
): Promise<Invitation> {
  const organization = await organizationStore.find(token.slice(0, 24));
  const address = normaliseEmail(email);
  const invite = organization?.invites.find(
    (each) => each.email === address && secretsMatch(fingerprint(token), each.tokenHash),
  );
  const invitation = found(organization && invite && { organization, invite }, 'Invitation');
  requireOpen(invitation.invite);
  return invitation;
}

export function removeInvite(
  { organization, invite }: Invitation,
  { organizationStore }: PlatformBase,
): Promise<Organization> {
  return organizationStore.change(organization.id, (stored) => without(invite, stored));
}

/** Only the operator makes users, so without one the invitation stays open. */
export async function acceptInvite(
  { organization, invite }: Invitation,
  platform: PlatformBase,
): Promise<void> {
  const user = await platform.users.byEmail(invite.email);
  if (!user)
    throw new Refusal(
      400,
      `${invite.email} has no account here yet: ask the operator for one, then accept again`,
    );
  const member = await newMember(user, invite, platform);
  const join = (stored: Organization): Organization =>
    memberOf(stored, user.id)?.id === member.id
      ? stored
      : touched({ ...without(invite, stored), members: [...stored.members, member] });
  await platform.organizationStore.change(organization.id, join, { members: [member] });
}

/** Refuses one that is gone, so that of racing answers and revocations only one succeeds. */
function without({ id }: Invite, organization: Organization): Organization {
  const invite = found(
    organization.invites.find((each) => each.id === id),
    'Invitation',
  );
  return { ...organization, invites: organization.invites.filter((each) => each !== invite) };
}
