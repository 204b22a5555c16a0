import * as z from 'zod';
import { needing, OF_ORGANIZATION, reads, writesAccess } from '../access/scopes.ts';
import { about } from '../audit-logs/audit.ts';
import { id } from '../base/fields.ts';
import { found } from '../base/replies.ts';
import { organizationRoute, type Route } from '../base/route.ts';
import { iso } from '../base/times.ts';
import { mailInvitation } from './invite-mail.ts';
import { addInvite, hasExpired, INVITE_MS, noteMailed, removeInvite } from './invites.ts';
import { shownRoles, storedRoles } from './members.ts';
import { emailAddress, type Invite, type Organization, roleFields } from './organization.ts';

const text = z.string();
const reply = z.array(
  z.looseObject({
    id,
    email: text,
    ...roleFields.shape,
    inviteDate: text,
    ttl: z.int(),
    hasExpired: z.boolean(),
    mailed: z.boolean(),
  }),
);

/** The admins' side of invitations. */
export const inviteRoutes: Route[] = [
  organizationRoute({
    method: 'GET',
    path: '/invites',
    summary: 'List the invitations that nobody has answered',
    rule: needing('admin', reads('org.pendingInvites', OF_ORGANIZATION)),
    reply,
    handle: async ({ membership }) => membership.organization?.invites.map(shown) ?? [],
  }),
  organizationRoute({
    method: 'POST',
    path: '/invites',
    summary: 'Invite an address, in place of any earlier invitation to it',
    rule: needing('admin', writesAccess('org.inviteMember', OF_ORGANIZATION)),
    changes: 'OrgInvite',
    body: roleFields.extend({ email: emailAddress, disallowTransfer: z.boolean().optional() }),
    reply,
    isThrottled: true,
    async handle(input, platform) {
      const { email, disallowTransfer, ...roles } = input.body;
      const invitation = await addInvite(input, { email, disallowTransfer, ...storedRoles(roles) }, platform);
      const isMailed = await mailInvitation(invitation, input.request.origin, platform);
      const organization = isMailed ? await noteMailed(invitation, platform) : invitation.organization;
      return invitesOf(organization, invitation.invite);
    },
  }),
  organizationRoute({
    method: 'DELETE',
    path: '/invites',
    summary: 'Revoke an invitation',
    rule: needing('admin', writesAccess('org.revokeInvite', OF_ORGANIZATION)),
    changes: 'OrgInvite',
    query: z.object({ inviteId: id }),
    reply,
    async handle({ membership: { organization }, query }, platform) {
      const invite = organization?.invites.find((each) => each.id === query.inviteId);
      const invitation = found(organization && invite && { organization, invite }, 'Invitation');
      return invitesOf(await removeInvite(invitation, platform), invitation.invite);
    },
  }),
];

function invitesOf({ invites }: Organization, changed: Invite): object {
  return about({ id: changed.id, name: changed.email }, invites.map(shown));
}

function shown(invite: Invite): object {
  const { id, email, invitedAt, invitedBy, disallowTransfer, isMailed } = invite;
  return {
    id,
    email,
    ...shownRoles(invite),
    inviteDate: iso(invitedAt),
    ttl: INVITE_MS,
    hasExpired: hasExpired(invite),
    disallowTransfer,
    invitedBy: { email: invitedBy },
    mailed: isMailed,
  };
}
