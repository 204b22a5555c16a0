import * as z from 'zod';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { requireRole } from '../access/roles.ts';
import { needing, OF_ORGANIZATION, OF_USER, type ScopeRule, writesAccess } from '../access/scopes.ts';
import type { Application } from '../applications/application.ts';
import { about, audit } from '../audit-logs/audit.ts';
import { id } from '../base/fields.ts';
import { describeRefusal, found, OK } from '../base/replies.ts';
import {
  type Input,
  type OfUser,
  organizationRoute,
  RawReply,
  type Route,
  userRoute,
} from '../base/route.ts';
import type { Platform } from '../platform.ts';
import type { Membership } from './memberships.ts';
import type { Owner } from './organization.ts';

const AT_ONCE = 8;

const ids = z.array(id).max(1000).optional();
const body = z.strictObject({
  destinationId: id,
  destinationType: z.enum(['user', 'organization']),
  applicationIds: ids,
  dashboardIds: ids,
  strict: z.boolean().optional(),
});
type Order = z.infer<typeof body>;

interface Resources {
  applications: Application[];
  dashboardIds: string[];
}

const FROM_ORGANIZATION = needing('admin', writesAccess('org.transferResources', OF_ORGANIZATION));
const FROM_USER = writesAccess('me.transferResources', OF_USER);

export const transferRoutes: Route[] = [
  organizationRoute({
    method: 'PATCH',
    path: '/transferResources',
    summary: "Give the organization's applications and dashboards to another owner",
    rule: FROM_ORGANIZATION,
    changes: 'Organization',
    body,
    handle: (input, platform) => transfer(input, input.membership.ownerId, FROM_ORGANIZATION, platform),
  }),
  userRoute({
    method: 'PATCH',
    path: '/me/transferResources',
    summary: "Give the user's applications and dashboards to an organization",
    rule: FROM_USER,
    changes: 'Organization',
    body,
    handle: (input, platform) => transfer(input, input.userId, FROM_USER, platform),
  }),
];

async function transfer(
  input: Input<unknown, Order> & OfUser,
  fromId: string,
  rule: ScopeRule,
  platform: Platform,
): Promise<object> {
  const { organizations, applicationDirectory, callers } = platform;
  const order = input.body;
  const destination = await destinationOf(order, input.userId, platform);
  const to: Owner = { ownerId: order.destinationId, ownerType: order.destinationType };
  const { applications, dashboardIds } = await select(order, fromId, platform);
  if (to.ownerId !== fromId) await applicationDirectory.requireRoom(to.ownerId, applications.length);

  const ownerIds = [fromId, to.ownerId, ...applications.map(({ orgId }) => orgId)];
  const missed = await organizations.addTo(destination, () =>
    callers.changeOwnersRights(ownerIds, async () => {
      await organizations.dashboards?.transfer(dashboardIds, fromId, to);
      return mapConcurrently(applications, AT_ONCE, async (application) =>
        (await applicationDirectory.transfer(application, to)) ? [] : [application.id],
      );
    }),
  );

  const gone = missed.flat().join(', ');
  const conflict =
    gone && new Refusal(409, `All is transferred but ${gone}, deleted or transferred meanwhile`);
  const answer = conflict ? { message: conflict.message } : OK;
  if (to.ownerId !== fromId) {
    const status = conflict ? conflict.status : 200;
    await audit({ ...input, rule, type: 'Organization', status, result: about(to, answer) }, platform);
  }
  const result = about({ ownerId: fromId }, answer);
  return conflict ? new RawReply(describeRefusal(conflict), result) : result;
}

async function destinationOf(
  { destinationId, destinationType }: Order,
  userId: string,
  { memberships }: Platform,
): Promise<Membership> {
  if (destinationType === 'user' && destinationId !== userId)
    throw new Refusal(403, 'destinationId: the only user to transfer to is the caller');
  const membership = found(await memberships.find(userId, destinationId), 'Organization');
  requireRole(membership.role, 'admin');
  return membership;
}

/** What is to move. What the destination has already counts as moved, so a transfer that broke off can be repeated. */
async function select(order: Order, fromId: string, platform: Platform): Promise<Resources> {
  const { destinationId, applicationIds = [], dashboardIds = [], strict = true } = order;
  if (applicationIds.length + dashboardIds.length === 0)
    throw new Refusal(400, 'Give applicationIds or dashboardIds');
  const [from, to] = await Promise.all([ownedBy(fromId, platform), ownedBy(destinationId, platform)]);
  if (strict) {
    const known = [...from.applications, ...to.applications].map((application) => application.id);
    requireAmong(applicationIds, known, 'Application');
    requireAmong(dashboardIds, [...from.dashboardIds, ...to.dashboardIds], 'Dashboard');
  }
  return {
    applications: from.applications.filter((application) => applicationIds.includes(application.id)),
    dashboardIds: from.dashboardIds.filter((dashboardId) => dashboardIds.includes(dashboardId)),
  };
}

async function ownedBy(
  ownerId: string,
  { applicationDirectory, organizations }: Platform,
): Promise<Resources> {
  return {
    applications: await applicationDirectory.ownedBy(ownerId),
    dashboardIds: (await organizations.dashboards?.idsOf(ownerId)) ?? [],
  };
}

function requireAmong(wanted: string[], known: string[], label: string): void {
  const unknown = wanted.find((each) => !known.includes(each));
  if (unknown) throw new Refusal(404, `${label} ${unknown} was not found, so nothing is transferred`);
}
