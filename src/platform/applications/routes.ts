import * as z from 'zod';
import { mapConcurrently } from '../../support/concurrency.ts';
import { reads, WITHIN_ORGANIZATION, writes } from '../access/scopes.ts';
import { deleted } from '../audit-logs/audit.ts';
import { id, listParameter } from '../base/fields.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { Presenter } from '../base/replies.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import { applicationRoute, type Route, requireOrganization, userRoute } from '../base/route.ts';
import type { Platform } from '../platform.ts';
import type { Application } from './application.ts';
import { applicationFields } from './application.ts';

const presenter = new Presenter<Application>(
  'application',
  'applications',
  applicationFields,
  (application) => ({
    ...application,
    ownerId: application.orgId,
  }),
);
const summaryQuery = z.object({
  summaryInclude: listParameter(z.string()),
  summaryExclude: listParameter(z.string()),
});

export const applicationRoutes: Route[] = [
  userRoute({
    method: 'GET',
    path: '/applications',
    summary: 'List applications',
    rule: reads('applications.get', WITHIN_ORGANIZATION),
    query: listQuery(['name'], ['ownerId']).safeExtend({ orgId: id.optional(), ...summaryQuery.shape }),
    reply: presenter.listSchema,
    async handle({ request, caller, query }, platform) {
      requireOrganization(caller, query.orgId ?? caller.orgId);
      const page = pageOf(await platform.applications.all(caller.orgId), query);
      const items = await mapConcurrently(page.items, 4, (item) => summarised(item, query, platform));
      return presenter.list({ ...page, items }, request, '');
    },
  }),
  userRoute({
    method: 'POST',
    path: '/applications',
    summary: 'Create an application',
    rule: writes('applications.post', WITHIN_ORGANIZATION),
    changes: 'Application',
    body: applicationFields.extend({ orgId: id.optional() }),
    status: 201,
    reply: presenter.schema,
    async handle({ request, caller, body }, platform) {
      const { orgId } = caller;
      requireOrganization(caller, body.orgId ?? orgId);
      const ownerType = body.orgId ? 'organization' : 'user';
      const created = await platform.applications.add(orgId, {
        globals: [],
        ...body,
        ...newStamps(),
        orgId,
        ownerType,
      });
      return presenter.item(await summarised(created, {}, platform), request, '');
    },
  }),
  applicationRoute({
    method: 'GET',
    path: '',
    summary: 'Read an application',
    rule: reads('application.get'),
    query: summaryQuery,
    reply: presenter.schema,
    handle: async ({ request, application, query }, platform) =>
      presenter.item(await summarised(application, query, platform), request, ''),
  }),
  applicationRoute({
    method: 'PATCH',
    path: '',
    summary: 'Change an application',
    rule: writes('application.patch'),
    changes: 'Application',
    body: applicationFields.partial(),
    reply: presenter.schema,
    async handle({ request, caller, id, body }, platform) {
      const changed = await platform.applications.change(caller.orgId, id, (stored) =>
        touched({ ...stored, ...body }),
      );
      return presenter.item(await summarised(changed, {}, platform), request, '');
    },
  }),
  applicationRoute({
    method: 'DELETE',
    path: '',
    summary: 'Delete an application and all that is in it',
    rule: writes('application.delete'),
    changes: 'Application',
    async handle({ application }, { removal }) {
      await removal.remove({ orgId: application.orgId, applicationId: application.id });
      return deleted(application);
    },
  }),
];

async function summarised(
  application: Application,
  { summaryInclude, summaryExclude = [] }: Partial<z.infer<typeof summaryQuery>>,
  { devices, keys, events, webhooks, parts }: Platform,
): Promise<Application & { summary: object }> {
  const { id } = application;
  const counters = Object.entries<(applicationId: string) => Promise<number>>({
    deviceCount: async () => (await devices.all(id)).length,
    keyCount: async () => (await keys.all(id)).length,
    eventCount: () => events.count(id),
    webhookCount: async () => (await webhooks.all(id)).length,
    flowCount: async () => 0,
    deviceRecipeCount: async () => 0,
    ...Object.assign({}, ...parts.map((part) => part.counters)),
  }).filter(([name]) =>
    summaryInclude?.length ? summaryInclude.includes(name) : !summaryExclude.includes('all'),
  );
  const wanted = counters.filter(([name]) => !summaryExclude.includes(name));
  const counts = await Promise.all(wanted.map(async ([name, count]) => [name, await count(id)]));
  return { ...application, summary: Object.fromEntries(counts) };
}
