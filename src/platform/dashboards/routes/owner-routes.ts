import * as z from 'zod';
import type { Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { Refusal } from '../../../support/refusal.ts';
import { requireRole } from '../../access/roles.ts';
import { OF_ORGANIZATION, reads, writes } from '../../access/scopes.ts';
import { deleted } from '../../audit-logs/audit.ts';
import { id } from '../../base/fields.ts';
import { listQuery, pageOf } from '../../base/lists.ts';
import { found } from '../../base/replies.ts';
import { type Input, type OfUser, type Route, userRoute } from '../../base/route.ts';
import type { Membership } from '../../organizations/memberships.ts';
import type { Platform } from '../../platform.ts';
import { type Place, type PlacedDashboard, placeIn, rolesOfMember } from '../access.ts';
import { dashboardFields, dashboardPatch } from '../dashboard.ts';
import { DASHBOARD_RULES } from '../views/admission.ts';
import { onTheWire, presenter } from './presenter.ts';
import { authorIn, reachedDashboard, removeDashboard } from './reach.ts';

const AT_ONCE = 8;

const idOrBlank = z.union([id, z.literal('')], 'must be 24 hex digits, or blank').optional();
const postBody = dashboardFields.extend({ applicationId: id.optional(), orgId: id.optional() });

export const ownerDashboardRoutes: Route[] = [
  userRoute({
    method: 'GET',
    path: '/dashboards',
    summary: 'List the dashboards that the user may view; a blank filter asks for those without one',
    rule: reads('dashboards.get', OF_ORGANIZATION),
    query: listQuery(['name'], ['ownerId', 'applicationId']).safeExtend({
      orgId: idOrBlank,
      applicationId: idOrBlank,
    }),
    reply: presenter.listSchema,
    async handle({ request, userId, query }, platform) {
      const { orgId, applicationId } = query;
      const owners =
        orgId === undefined
          ? await platform.memberships.all(userId)
          : [found(await platform.memberships.find(userId, orgId || userId), 'Organization')];
      const visible = await mapConcurrently(owners, 2, (membership) =>
        visibleTo(membership, applicationId, platform),
      );
      const wanted = visible.flat().filter(({ ownerType }) => orgId !== '' || ownerType === 'user');
      return presenter.list(pageOf(wanted, query), request, '');
    },
  }),
  userRoute({
    method: 'POST',
    path: '/dashboards',
    summary: "Create a dashboard of the user's, of an organization or of an application",
    rule: writes('dashboards.post', OF_ORGANIZATION),
    changes: 'Dashboard',
    body: postBody,
    status: 201,
    reply: presenter.schema,
    handle: async (input, platform) =>
      presenter.item(onTheWire(await create(input, platform)), input.request, ''),
  }),
  userRoute({
    method: 'PATCH',
    path: '/dashboards/{dashboardId}',
    summary: 'Change a dashboard',
    rule: DASHBOARD_RULES.patch,
    changes: 'Dashboard',
    body: dashboardPatch,
    reply: presenter.schema,
    async handle(input, platform) {
      const { placed, author } = await reachedDashboard(input, 'collaborate', platform);
      const changed = await platform.dashboards.editor.change(placed, input.body, author);
      return presenter.item(onTheWire(changed), input.request, '');
    },
  }),
  userRoute({
    method: 'DELETE',
    path: '/dashboards/{dashboardId}',
    summary: 'Delete a dashboard',
    rule: writes('dashboard.delete', OF_ORGANIZATION),
    changes: 'Dashboard',
    handle: async (input, platform) => deleted(onTheWire(await removeDashboard(input, platform))),
  }),
];

async function visibleTo(
  membership: Membership,
  applicationId: string | undefined,
  platform: Platform,
): Promise<Dashboard[]> {
  const { ownerId, ownerType } = membership;
  const applications = applicationId === '' ? [] : await platform.applicationDirectory.ownedBy(ownerId);
  const places: Place[] = [
    ...(applicationId ? [] : [{ owner: { ownerId, ownerType } }]),
    ...applications.filter(({ id }) => id === (applicationId ?? id)).map(placeIn),
  ];
  const lists = await mapConcurrently(places, AT_ONCE, async (place) => {
    const roles = rolesOfMember(membership, place);
    const all = await platform.dashboards.store.all(place.application?.id ?? ownerId);
    return all
      .filter(({ id }) => roles.onDashboard(id) !== 'none')
      .map((dashboard) => onTheWire({ ...place, dashboard }));
  });
  return lists.flat();
}

async function create(
  input: Input<unknown, z.infer<typeof postBody>> & OfUser,
  platform: Platform,
): Promise<PlacedDashboard> {
  const { applicationId, orgId, ...fields } = input.body;
  const createIn = async (place: Place): Promise<PlacedDashboard> =>
    platform.dashboards.editor.create(place, fields, await authorIn(place, input, platform));
  if (applicationId) {
    const { application, role } = found(
      await platform.callers.accessTo(input.caller, applicationId),
      'Application',
    );
    requireRole(role, 'collaborate');
    const place = placeIn(application);
    if (orgId && orgId !== place.owner.ownerId)
      throw new Refusal(400, "orgId: must be the application's owner");
    return createIn(place);
  }
  const membership = found(
    await platform.memberships.find(input.userId, orgId ?? input.userId),
    'Organization',
  );
  requireRole(membership.role, 'edit');
  const owner = { ownerId: membership.ownerId, ownerType: orgId ? 'organization' : 'user' } as const;
  return platform.organizations.addTo(membership, () => createIn({ owner }));
}
