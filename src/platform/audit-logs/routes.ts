import * as z from 'zod';
import { needing, OF_ORGANIZATION, reads } from '../access/scopes.ts';
import { jsonParameter, queryNumber } from '../base/fields.ts';
import { matchesGlob } from '../base/glob.ts';
import { listQuery, passesFilter } from '../base/lists.ts';
import { Presenter } from '../base/replies.ts';
import { organizationRoute, type Route } from '../base/route.ts';
import { periodOf } from '../base/times.ts';
import type { AuditLog, Party } from './audit-log.ts';

const PARTIES: Party[] = ['actor', 'primaryTarget', 'secondaryTarget'];

const text = z.string().max(255).optional();
const parties = z
  .array(z.strictObject({ id: text, type: text, name: text }))
  .max(100)
  .optional();
const auditLogFilter = z.strictObject({
  actor: parties,
  primaryTarget: parties,
  secondaryTarget: parties,
  request: z
    .array(z.strictObject({ resource: text, action: text }))
    .max(100)
    .optional(),
  responseCode: z.array(z.coerce.number().int()).max(100).optional(),
});
const presenter = new Presenter<AuditLog>(
  'auditLog',
  'audit-logs',
  z.object({
    orgId: text,
    actorName: text,
    requestResource: text,
    requestAction: text,
    responseStatus: z.int(),
  }),
);

export const auditLogRoutes: Route[] = [
  organizationRoute({
    method: 'GET',
    path: '/audit-logs',
    summary: 'List the changes to an organization and all that it owns',
    rule: needing('admin', reads('auditLogs.get', OF_ORGANIZATION)),
    query: listQuery(
      ['actorName', 'primaryTargetName', 'secondaryTargetName'],
      ['responseStatus'],
      true,
    ).safeExtend({
      start: queryNumber,
      end: queryNumber,
      auditLogFilter: jsonParameter(auditLogFilter),
    }),
    reply: presenter.listSchema,
    async handle({ request, membership: { ownerId: orgId }, query }, { auditLogs }) {
      const { start, end, auditLogFilter: filter = {} } = query;
      const period = (start ?? end) === undefined ? undefined : periodOf(query);
      const isFiltered = Boolean(query.filter) || Object.keys(filter).length > 0;
      const test = (entry: AuditLog): boolean => passesFilter(entry, query) && passes(entry, filter);
      const page = await auditLogs.page(orgId, query, { period, test: isFiltered ? test : undefined });
      return { ...presenter.list(page, request, `/orgs/${orgId}`), orgId };
    },
  }),
  organizationRoute({
    method: 'GET',
    path: '/audit-logs/{auditLogId}',
    summary: 'Read one change',
    rule: needing('admin', reads('auditLog.get', OF_ORGANIZATION)),
    reply: presenter.schema,
    handle: async ({ request, membership: { ownerId: orgId }, id }, { auditLogs }) =>
      presenter.item(await auditLogs.get(orgId, id), request, `/orgs/${orgId}`),
  }),
];

/** Each list that is given must have a member that fits. */
function passes(entry: AuditLog, filter: z.infer<typeof auditLogFilter>): boolean {
  const some = <Member>(members: Member[] | undefined, test: (member: Member) => boolean): boolean =>
    !members?.length || members.some(test);
  const fits = (glob: string | undefined, value = ''): boolean =>
    glob === undefined || matchesGlob(glob, value);
  return (
    some(filter.responseCode, (code) => code === entry.responseStatus) &&
    some(
      filter.request,
      ({ resource, action }) => fits(resource, entry.requestResource) && fits(action, entry.requestAction),
    ) &&
    PARTIES.every((party) =>
      some(
        filter[party],
        ({ id, type, name }) =>
          fits(id, entry[`${party}Id`]) &&
          fits(type, entry[`${party}Type`]) &&
          fits(name, entry[`${party}Name`]),
      ),
    )
  );
}
