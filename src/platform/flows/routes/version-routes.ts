import * as z from 'zod';
import { reads, writes } from '../../access/scopes.ts';
import { deleted } from '../../audit-logs/audit.ts';
import { queryFlag } from '../../base/fields.ts';
import { homeOf } from '../../base/home.ts';
import { listQuery, pageOf } from '../../base/lists.ts';
import { Presenter } from '../../base/replies.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../../base/route.ts';
import { type FlowVersion, versionFields, versionPatch } from '../flow.ts';
import { FLOW, flowOf, VERSION, versionOf } from './locate.ts';

const presenter = new Presenter<FlowVersion & { applicationId: string }>(
  'flowVersion',
  'versions',
  versionFields,
  ({ armedAt: _armedAt, ...version }) => ({ ...version, flowClass: 'cloud' }),
);
const list = listQuery(['version']);

function present(version: FlowVersion, { application, request, parent }: Input & InApplication): object {
  return presenter.item(
    { ...version, applicationId: application.id },
    request,
    `${parent}/flows/${version.flowId}`,
  );
}

export const versionRoutes: Route[] = [
  applicationRoute({
    method: 'GET',
    path: `${FLOW}/versions`,
    summary: "List a workflow's versions",
    rule: reads('flowVersions.get'),
    query: z.object({
      ...list.shape,
      sortField: z.enum(['version', 'id', 'creationDate', 'lastUpdated']).default('version'),
    }),
    reply: presenter.listSchema,
    async handle(input, platform) {
      const { application, request, parent, query } = input;
      const { id: flowId } = await flowOf(input, platform);
      const applicationId = application.id;
      const all = (await platform.flows.records.versions.all(flowId)).map((each) => ({
        ...each,
        applicationId,
      }));
      const page = pageOf(all, {
        ...query,
        filterField: query.filter ? (query.filterField ?? 'version') : undefined,
      });
      return { ...presenter.list(page, request, `${parent}/flows/${flowId}`), applicationId, flowId };
    },
  }),
  applicationRoute({
    method: 'POST',
    path: `${FLOW}/versions`,
    summary: 'Freeze a version of a workflow',
    rule: writes('flowVersions.post'),
    changes: 'FlowVersion',
    query: z.object({ allowReplacement: queryFlag }),
    body: versionFields,
    status: 201,
    reply: presenter.schema,
    async handle(input, platform) {
      const { application, body, query } = input;
      const flow = await flowOf(input, platform);
      const mayReplace = query.allowReplacement === true;
      return present(
        await platform.flows.editor.addVersion(homeOf(application), flow, body, mayReplace),
        input,
      );
    },
  }),
  applicationRoute({
    method: 'GET',
    path: VERSION,
    summary: 'Read a version, by its id or name',
    rule: reads('flowVersion.get'),
    reply: presenter.schema,
    handle: async (input, platform) => present(await versionOf(input, platform), input),
  }),
  applicationRoute({
    method: 'PATCH',
    path: VERSION,
    summary: "Change a version's notes, or disable it",
    rule: writes('flowVersion.patch'),
    changes: 'FlowVersion',
    body: versionPatch,
    reply: presenter.schema,
    async handle(input, platform) {
      const version = await versionOf(input, platform);
      return present(
        await platform.flows.editor.patchVersion(homeOf(input.application), version, input.body),
        input,
      );
    },
  }),
  applicationRoute({
    method: 'DELETE',
    path: VERSION,
    summary: 'Delete a version',
    rule: writes('flowVersion.delete'),
    changes: 'FlowVersion',
    async handle(input, platform) {
      const version = await versionOf(input, platform);
      await platform.flows.editor.removeVersion(homeOf(input.application), version);
      return deleted({ id: version.id, name: version.version });
    },
  }),
];
