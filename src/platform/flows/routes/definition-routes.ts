import * as z from 'zod';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { Refusal } from '../../../support/refusal.ts';
import { jsonParameter, queryFlag } from '../../base/fields.ts';
import { homeOf } from '../../base/home.ts';
import { listQuery, pageOf } from '../../base/lists.ts';
import { compileQuery, type QueryFields } from '../../base/query-language.ts';
import { Presenter } from '../../base/replies.ts';
import { resourceRoutes } from '../../base/resource-routes.ts';
import type { Platform } from '../../platform.ts';
import { type Flow, flowFields, flowPatch } from '../flow.ts';
import type { Totals } from '../worker/checkpoints.ts';

type Shown = Flow & { stats?: Totals };

const triggerFilter = z
  .array(z.strictObject({ type: z.string().optional(), key: z.string().optional() }))
  .max(100);

const QUERY_FIELDS: QueryFields<Flow> = {
  id: { id: (flow) => flow.id },
  name: { text: (flow) => flow.name },
  description: { text: (flow) => flow.description },
  flowClass: { text: (flow) => flow.flowClass },
  enabled: { boolean: (flow) => flow.enabled },
  creationDate: { date: (flow) => flow.creationDate },
  lastUpdated: { date: (flow) => flow.lastUpdated },
};

export const definitionRoutes = resourceRoutes({
  scope: 'flow',
  audited: 'Flow',
  presenter: new Presenter<Shown>('flow', 'flows', flowFields, ({ armedAt: _armedAt, ...flow }) => flow),
  listQuery: listQuery(['name']).extend({
    flowClass: z.enum(['cloud', 'edge', 'embedded', 'experience', 'customNode', '']).optional(),
    triggerFilter: jsonParameter(triggerFilter),
    query: jsonParameter(z.unknown()),
    allVersions: queryFlag.refine((isSet) => !isSet, 'is not supported'),
  }),
  postBody: flowFields,
  patchBody: flowPatch,

  async list({ application, query }, platform) {
    const all =
      (query.flowClass || 'cloud') === 'cloud' ? await platform.flows.records.flows.all(application.id) : [];
    const matching = all.filter(compileQuery(query.query, QUERY_FIELDS));
    const page = pageOf(await withTrigger(matching, query.triggerFilter, platform), query);
    return { ...page, items: await withStats(application.id, page.items, platform) };
  },

  async get({ application, id }, platform) {
    const flow = await platform.flows.records.flows.get(application.id, id);
    return (await withStats(application.id, [flow], platform))[0] as Shown;
  },

  async create({ application, body }, { flows, queue }) {
    if (!queue)
      throw new Refusal(501, 'Workflows need a queue; QUEUE_CONNECTION__queueServiceUri names its account');
    const flow = await flows.editor.create(homeOf(application), body);
    return { item: { ...flow, stats: { runCount: 0, errorCount: 0 } } };
  },

  async patch({ application, id, body }, platform) {
    const flow = await platform.flows.editor.patch(homeOf(application), id, body);
    return (await withStats(application.id, [flow], platform))[0] as Shown;
  },

  remove: ({ application, id }, { flows }) => flows.remove({ home: homeOf(application), flowId: id }),
});

async function withStats(applicationId: string, all: Flow[], { flows }: Platform): Promise<Shown[]> {
  const ids = all.map(({ id }) => id);
  const totals = await flows.checkpoints.totalsOf(applicationId, ids);
  return all.map((flow, index) => ({ ...flow, stats: totals[index] }));
}

/** Those whose default version has one of the triggers. */
async function withTrigger(
  all: Flow[],
  wanted: z.infer<typeof triggerFilter> | undefined,
  { flows }: Platform,
): Promise<Flow[]> {
  if (!wanted?.length) return all;
  const kept = await mapConcurrently(all, 8, async (flow) => {
    const version = flow.defaultVersionId
      ? await flows.records.versions.find(flow.id, flow.defaultVersionId)
      : flow;
    const isMet = version?.triggers.some((trigger) =>
      wanted.some(
        ({ type = trigger.type, key = trigger.key }) => type === trigger.type && key === trigger.key,
      ),
    );
    return isMet ? [flow] : [];
  });
  return kept.flat();
}
