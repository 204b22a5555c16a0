import * as z from 'zod';
import { mapConcurrently } from '../../support/concurrency.ts';
import { needing, OF_ORGANIZATION, OF_USER, reads, writes, writesAccess } from '../access/scopes.ts';
import { type SummaryQuery, summarise, summaryQuery } from '../applications/summary.ts';
import { about, deleted } from '../audit-logs/audit.ts';
import { id } from '../base/fields.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { found, Presenter } from '../base/replies.ts';
import { newStamps, type Stamps, touched } from '../base/resource-store.ts';
import { type Input, type OfUser, organizationRoute, type Route, userRoute } from '../base/route.ts';
import { iso } from '../base/times.ts';
import type { Platform } from '../platform.ts';
import { namesOf } from '../users/user.ts';
import { limitsOf, ownerCounters } from './holdings.ts';
import { hasExpired } from './invites.ts';
import {
  changeMember,
  MEMBERS_PER_ORGANIZATION,
  newMember,
  removeMember,
  requireAdminOf,
  sharedOrganization,
  shownRoles,
  storedRoles,
} from './members.ts';
import { type Membership, membershipIn } from './memberships.ts';
import { type Organization, organizationFields, roleFields } from './organization.ts';

const AT_ONCE = 4;

const presenter = new Presenter<Stamps>(
  'org',
  'orgs',
  organizationFields.extend({
    billingEmail: z.string(),
    members: z.array(roleFields.extend({ userId: id, email: z.string() }).loose()),
    personal: z.boolean(),
  }),
);
const postBody = organizationFields.extend({
  // Taken as Losant's clients send them, and not kept.
  cardToken: z.string().max(1024).optional(),
  mfaMode: z.literal('optional', 'must be optional, as there is no second factor here').optional(),
});
const ANSWERED = { query: summaryQuery, reply: presenter.schema };

export const organizationOwnRoutes: Route[] = [
  userRoute({
    method: 'GET',
    path: '/orgs',
    summary: "List the user's organizations",
    rule: reads('orgs.get', OF_USER),
    query: listQuery(['name']).safeExtend(summaryQuery.shape),
    reply: presenter.listSchema,
    async handle(input, platform) {
      const memberships = await platform.memberships.all(input.userId);
      const page = pageOf(
        await Promise.all(memberships.map((each) => organizationOf(each, platform))),
        input.query,
      );
      const items = await mapConcurrently(page.items, AT_ONCE, (item) => shown(item, input, platform));
      return presenter.list({ ...page, items }, input.request, '');
    },
  }),
  userRoute({
    ...ANSWERED,
    method: 'POST',
    path: '/orgs',
    summary: 'Create an organization, with the user as its admin',
    rule: writes('orgs.post', OF_USER),
    changes: 'Organization',
    body: postBody,
    status: 201,
    async handle(input, platform) {
      const user = found(await platform.users.byId(input.userId), 'User');
      const admin = await newMember(user, storedRoles({ role: 'admin' }), platform);
      const organization = { ...kept(input.body), ...newStamps(), members: [admin], invites: [] };
      await platform.organizationStore.add(organization);
      return about({ ownerId: organization.id }, await present(organization, input, platform));
    },
  }),
  organizationRoute({
    ...ANSWERED,
    method: 'GET',
    path: '',
    summary: 'Read an organization',
    rule: needing('none', reads('org.get', OF_ORGANIZATION)),
    handle: async (input, platform) =>
      present(await organizationOf(input.membership, platform), input, platform),
  }),
  organizationRoute({
    ...ANSWERED,
    method: 'PATCH',
    path: '',
    summary: 'Change an organization',
    rule: needing('admin', writes('org.patch', OF_ORGANIZATION)),
    changes: 'Organization',
    body: postBody.partial(),
    async handle(input, platform) {
      const changed = await platform.organizationStore.change(
        sharedOrganization(input.membership).id,
        (stored) => touched({ ...stored, ...kept(input.body) }),
      );
      return present(changed, input, platform);
    },
  }),
  organizationRoute({
    method: 'DELETE',
    path: '',
    summary: 'Delete an organization and all that it owns',
    rule: needing('admin', writes('org.delete', OF_ORGANIZATION)),
    changes: 'Organization',
    async handle({ userId, membership }, { organizations }) {
      await organizations.remove(sharedOrganization(membership).id, (stored) =>
        requireAdminOf(stored, userId),
      );
      // Its own audit log has gone with it.
      return deleted({ ownerId: userId });
    },
  }),
  organizationRoute({
    ...ANSWERED,
    method: 'PATCH',
    path: '/member',
    summary: "Change a member's roles",
    rule: needing('admin', writesAccess('org.modifyMember', OF_ORGANIZATION)),
    changes: 'Organization',
    body: roleFields.partial().extend({ userId: id }),
    handle: async (input, platform) =>
      present(await changeMember(input, input.body, platform), input, platform),
  }),
  organizationRoute({
    ...ANSWERED,
    method: 'DELETE',
    path: '/member',
    summary: 'Leave an organization or, as its admin, remove a member',
    rule: needing('none', writesAccess('org.removeMember', OF_ORGANIZATION)),
    changes: 'Organization',
    query: summaryQuery.extend({ userId: id }),
    handle: async (input, platform) =>
      present(await removeMember(input, input.query.userId, platform), input, platform),
  }),
];

type Reader = Input<SummaryQuery> & OfUser;

function kept<Body extends Partial<z.infer<typeof postBody>>>(
  body: Body,
): Omit<Body, 'cardToken' | 'mfaMode'> {
  const { cardToken: _card, mfaMode: _mode, ...fields } = body;
  return fields;
}

/** A personal organization has no record, and is made up from its user's. */
async function organizationOf(membership: Membership, { users }: Platform): Promise<Organization> {
  if (membership.organization) return membership.organization;
  const { id, email, createdAt } = found(await users.byId(membership.ownerId), 'User');
  const members = [{ id, userId: id, email, ...storedRoles({ role: 'admin' }) }];
  return { id, name: email, creationDate: iso(createdAt), lastUpdated: iso(createdAt), members, invites: [] };
}

async function present(organization: Organization, reader: Reader, platform: Platform): Promise<object> {
  return presenter.item(await shown(organization, reader, platform), reader.request, '');
}

/** A member with the role `none` sees no other member, nor does one who has just left. */
async function shown(
  organization: Organization,
  { userId, query }: Reader,
  platform: Platform,
): Promise<Stamps & Record<string, unknown>> {
  const { members, invites, billingEmail, planId, ...fields } = organization;
  const membership = membershipIn(organization, userId);
  const visible = members.filter(
    (member) => member.userId === userId || (membership?.role ?? 'none') !== 'none',
  );
  const counters = membership && {
    ...ownerCounters(membership, platform),
    memberCount: async () => members.length,
    pendingInviteCount: async () => invites.filter((invite) => !hasExpired(invite)).length,
  };
  return {
    ...fields,
    ...(membership?.role === 'admin' && { billingEmail, planId }),
    personal: organization.id === userId,
    members: visible.map((member) => ({
      userId: member.userId,
      email: member.email,
      ...namesOf(member.email),
      ...shownRoles(member),
    })),
    limits: { ...limitsOf(platform), member: MEMBERS_PER_ORGANIZATION },
    summary: await summarise(counters ?? {}, query),
  };
}
