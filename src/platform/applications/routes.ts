import * as z from 'zod';
import { mapConcurrently } from '../../support/concurrency.ts';
import { asSeenBy } from '../access/hidden-from-viewers.ts';
import { requireRole } from '../access/roles.ts';
import { needing, orCli, reads, WITHIN_ORGANIZATION, writes } from '../access/scopes.ts';
import { deleted } from '../audit-logs/audit.ts';
import { id } from '../base/fields.ts';
import { homeOf } from '../base/home.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { found, Presenter } from '../base/replies.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import { applicationRoute, type Route, userRoute } from '../base/route.ts';
import { applicationRole } from '../organizations/memberships.ts';
import type { Platform } from '../platform.ts';
import { type Application, applicationFields, ownerOf } from './application.ts';
import { applicationCounters, type SummaryQuery, summarise, summaryQuery } from './summary.ts';

const AT_ONCE = 4;

const presenter = new Presenter<Application>(
  'application',
  'applications',
  applicationFields,
  (application) => {
    const { isBeingDeleted: _deleted, ownerId: _stored, ...fields } = application;
    const { ownerId } = ownerOf(application);
    return { ...fields, ownerId, orgId: ownerId };
  },
);

export const applicationRoutes: Route[] = [
  userRoute({
    method: 'GET',
    path: '/applications',
    summary:
      "List applications: all that the user may view, one organization's, or with a blank orgId their own",
    rule: orCli(reads('applications.get', WITHIN_ORGANIZATION)),
    query: listQuery(['name'], ['ownerId']).safeExtend({
      orgId: z.union([id, z.literal('')], 'must be 24 hex digits, or blank').optional(),
      ...summaryQuery.shape,
    }),
    reply: presenter.listSchema,
    async handle({ request, userId, query }, platform) {
      const { memberships, organizations } = platform;
      const { orgId } = query;
      const owners =
        orgId === undefined
          ? await memberships.all(userId)
          : [found(await memberships.find(userId, orgId || userId), 'Organization')];
      const visible = await mapConcurrently(owners, AT_ONCE, async (membership) =>
        (await organizations.applicationsVisibleTo(membership))
          .filter(({ ownerType }) => orgId !== '' || ownerType === 'user')
          .map((application) => ({ ...application, ownerId: membership.ownerId })),
      );
      const page = pageOf(visible.flat(), query);
      const items = await mapConcurrently(page.items, AT_ONCE, async (application) => {
        const membership = owners.find(({ ownerId }) => ownerId === application.ownerId);
        const item = presenter.item(await summarised(application, query, platform), request, '');
        return asSeenBy(applicationRole(membership, application.id), item);
      });
      return { ...presenter.list({ ...page, items: [] }, request, ''), items };
    },
  }),
  userRoute({
    method: 'POST',
    path: '/applications',
    summary: 'Create an application',
    rule: writes('applications.post', WITHIN_ORGANIZATION),
    changes: 'Application',
    query: summaryQuery,
    body: applicationFields.extend({ orgId: id.optional() }),
    status: 201,
    reply: presenter.schema,
    async handle({ request, userId, query, body }, platform) {
      const membership = found(await platform.memberships.find(userId, body.orgId ?? userId), 'Organization');
      requireRole(membership.role, 'edit');
      const created = await platform.organizations.addTo(membership, () =>
        platform.applicationDirectory.add({
          globals: [],
          ...body,
          ...newStamps(),
          orgId: membership.ownerId,
          ownerType: body.orgId ? 'organization' : 'user',
        }),
      );
      return presenter.item(await summarised(created, query, platform), request, '');
    },
  }),
  applicationRoute({
    method: 'GET',
    path: '',
    summary: 'Read an application',
    rule: orCli(reads('application.get')),
    query: summaryQuery,
    reply: presenter.schema,
    handle: async ({ request, application, query }, platform) =>
      presenter.item(await summarised(application, query, platform), request, ''),
  }),
  applicationRoute({
    method: 'PATCH',
    path: '',
    summary: 'Change an application',
    rule: orCli(writes('application.patch')),
    changes: 'Application',
    query: summaryQuery,
    body: applicationFields.partial(),
    reply: presenter.schema,
    async handle({ request, application, query, body }, platform) {
      const changed = await platform.applications.change(application.orgId, application.id, (stored) =>
        touched({ ...stored, ...body }),
      );
      return presenter.item(await summarised(changed, query, platform), request, '');
    },
  }),
  applicationRoute({
    method: 'DELETE',
    path: '',
    summary: 'Delete an application and all that is in it',
    rule: needing('edit', writes('application.delete')),
    changes: 'Application',
    async handle({ application }, { removal }) {
      await removal.remove(homeOf(application));
      return deleted(application);
    },
  }),
];

async function summarised(
  application: Application,
  query: SummaryQuery,
  platform: Platform,
): Promise<Application & { summary: object }> {
  return { ...application, summary: await summarise(applicationCounters(application.id, platform), query) };
}
