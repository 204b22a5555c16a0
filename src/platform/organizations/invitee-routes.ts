import * as z from 'zod';
import { operationsOn } from '../../http/api.ts';
import { json, type Request } from '../../http/messages.ts';
import { OF_USER, reads, writesAccess } from '../access/scopes.ts';
import { about, audit } from '../audit-logs/audit.ts';
import { id } from '../base/fields.ts';
import { found } from '../base/replies.ts';
import { type Route, userRoute } from '../base/route.ts';
import { iso } from '../base/times.ts';
import type { Platform } from '../platform.ts';
import { namesOf } from '../users/user.ts';
import { acceptInvite, hasExpired, INVITE_MS, openInvitation, removeInvite, requireOpen } from './invites.ts';
import type { Invitation } from './organization.ts';

const operation = operationsOn<Platform>();
const text = z.string();
export const mailedFields = z.object({ email: text.max(1024), token: text.min(1).max(1024) });
const summary = z.looseObject({ orgName: text, role: text, inviteDate: text, ttl: z.int() });
const ownReply = summary.extend({ id, expired: z.boolean() });
const RESULTS = { accept: 'accepted', reject: 'rejected', dismiss: 'dismissed' };
export const INVITATION_REFUSALS = {
  400: 'A field is invalid, or the address has no account',
  404: 'No such invitation',
  410: 'The invitation has expired',
};

/** Whoever is invited answers with the mailed token, or signed in. */
export const inviteeRoutes: Route[] = [
  operation({
    method: 'GET',
    path: '/platform/invites',
    summary: 'Read an invitation by its mailed token',
    security: [],
    query: mailedFields,
    responses: { 200: { description: 'It is open', schema: summary }, ...INVITATION_REFUSALS },
    async handle({ query }, platform) {
      const invitation = await openInvitation(query(), platform);
      const { email, disallowTransfer } = invitation.invite;
      return json({ ...summaryOf(invitation), email, disallowTransfer });
    },
  }),
  operation({
    method: 'POST',
    path: '/platform/invites',
    summary: 'Accept or decline an invitation by its mailed token',
    security: [],
    body: mailedFields.extend({ accept: z.boolean() }).strict(),
    responses: {
      200: { description: 'Answered', schema: z.object({ accepted: z.boolean(), orgId: id }) },
      ...INVITATION_REFUSALS,
    },
    async handle({ request, body }, platform) {
      const { accept, ...mailed } = await body();
      return json(await answerByToken(await openInvitation(mailed, platform), accept, request, platform));
    },
  }),
  userRoute({
    method: 'GET',
    path: '/me/invites',
    summary: "List the user's invitations",
    rule: reads('me.invites', OF_USER),
    reply: z.array(ownReply),
    handle: async ({ userId }, platform) => (await invitationsOf(userId, platform)).map(shown),
  }),
  userRoute({
    method: 'GET',
    path: '/me/invites/{inviteId}',
    summary: "Read one of the user's invitations",
    rule: reads('me.invite', OF_USER),
    reply: ownReply,
    handle: async (input, platform) => shown(await invitationOf(input, platform)),
  }),
  userRoute({
    method: 'POST',
    path: '/me/invites/{inviteId}',
    summary: 'Accept or reject an invitation, or dismiss it even if it has expired',
    rule: writesAccess('me.respondToInvite', OF_USER),
    changes: 'OrgInvite',
    body: z.strictObject({ action: z.enum(['accept', 'reject', 'dismiss']) }),
    reply: z.object({ result: z.enum(Object.values(RESULTS)), orgId: id }),
    async handle(input, platform) {
      const { action } = input.body;
      const invitation = await invitationOf(input, platform);
      if (action !== 'dismiss') requireOpen(invitation.invite);
      await (action === 'accept' ? acceptInvite : removeInvite)(invitation, platform);
      return aboutInvite(invitation, { result: RESULTS[action], orgId: invitation.organization.id });
    },
  }),
];

export async function answerByToken(
  invitation: Invitation,
  accept: boolean,
  request: Request,
  platform: Platform,
): Promise<object> {
  const { id, email } = invitation.invite;
  const user = await platform.users.byEmail(email);
  await (accept ? acceptInvite : removeInvite)(invitation, platform);
  const result = aboutInvite(invitation, { accepted: accept, orgId: invitation.organization.id });
  const source = {
    sourceType: user ? 'user' : 'public',
    sourceId: user?.id ?? id,
    sourceName: email,
  } as const;
  const call = { request, caller: { source }, params: {}, body: { email, accept } };
  const rule = { resource: 'orgInvites', action: 'post' };
  await audit({ ...call, rule, type: 'OrgInvite', status: 200, result }, platform);
  return result;
}

async function invitationsOf(userId: string, { users, organizationStore }: Platform): Promise<Invitation[]> {
  return organizationStore.invitesTo(found(await users.byId(userId), 'User').email);
}

async function invitationOf(
  { userId, id }: { userId: string; id: string },
  platform: Platform,
): Promise<Invitation> {
  const invitations = await invitationsOf(userId, platform);
  return found(
    invitations.find(({ invite }) => invite.id === id),
    'Invitation',
  );
}

function aboutInvite({ organization, invite }: Invitation, reply: object): object {
  return about({ id: invite.id, name: invite.email, ownerId: organization.id }, reply);
}

function summaryOf({ organization, invite }: Invitation): object {
  return { orgName: organization.name, role: invite.role, inviteDate: iso(invite.invitedAt), ttl: INVITE_MS };
}

function shown(invitation: Invitation): object {
  const { invite } = invitation;
  const invitedBy = { fullName: namesOf(invite.invitedBy).fullName, email: invite.invitedBy };
  return { id: invite.id, ...summaryOf(invitation), expired: hasExpired(invite), invitedBy };
}
