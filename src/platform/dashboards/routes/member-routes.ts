import * as z from 'zod';
import { EVENT_STATES } from '../../../protocol/dashboards/blocks.ts';
import type { PreviewReply } from '../../../protocol/dashboards/views.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import { writes } from '../../access/scopes.ts';
import { about } from '../../audit-logs/audit.ts';
import { description, mapOf, scalar } from '../../base/fields.ts';
import { describeRefusal, found, OK } from '../../base/replies.ts';
import { type Input, RawReply, type Route, userRoute } from '../../base/route.ts';
import type { Platform } from '../../platform.ts';
import type { Acting } from '../actions/actions.ts';
import { rangeOf } from '../data/periods.ts';
import { collectResults, sized } from '../data/results.ts';
import { blocks } from '../definition/block-fields.ts';
import { contextConfiguration, contextValues } from '../definition/context-fields.ts';
import { partId, timeRange } from '../definition/shared-fields.ts';
import { startRun } from '../start-run.ts';
import { DASHBOARD_RULES, findPlaced, viewingOf } from '../views/admission.ts';
import { onTheWire } from './presenter.ts';
import { reachedDashboard } from './reach.ts';

const BLOCK_PATH = '/dashboards/{dashboardId}/blocks/{blockId}';
const ctx = contextValues.optional();

export const memberRoutes: Route[] = [
  userRoute({
    method: 'POST',
    path: '/dashboards/{dashboardId}/preview',
    summary: 'Read blocks that are not saved yet',
    rule: DASHBOARD_RULES.patch,
    body: timeRange.extend({ blocks, contextConfiguration: contextConfiguration.optional(), ctx }),
    reply: z.looseObject({}),
    async handle(input, platform): Promise<PreviewReply> {
      const { body, caller } = input;
      const { placed, author } = await reachedDashboard(input, 'collaborate', platform);
      const { blocks, contextConfiguration = placed.dashboard.contextConfiguration } = body;
      const draft = await platform.dashboards.editor.check({ blocks, contextConfiguration }, placed, author);
      const dashboard = { ...placed.dashboard, ...draft };
      const run = await startRun(
        platform,
        await viewingOf({ ...placed, dashboard }, caller, '', platform),
        body.ctx,
      );
      const range = rangeOf(dashboard, body);
      const results = await collectResults(draft.blocks, async (block) =>
        sized(await run.preview(block, range)),
      );
      return { ...run.shownContext(), blocks: results };
    },
  }),
  userRoute({
    method: 'POST',
    path: `${BLOCK_PATH}/press`,
    summary: "Press an input block's button",
    rule: writes('dashboard.press'),
    changes: 'Dashboard',
    body: z.strictObject({
      controlId: partId,
      values: (mapOf(scalar) as z.ZodType<JsonObject>).optional(),
      ctx,
      revision: z.int().optional(),
    }),
    isThrottled: true,
    async handle(input, platform) {
      const acting = await actingOn(input, platform);
      const message = await (await import('../actions/actions.ts')).press(acting, input.body);
      const logged = about(onTheWire(acting.viewing), message ? { message } : OK);
      return message ? new RawReply(describeRefusal(new Refusal(409, message)), logged) : logged;
    },
  }),
  userRoute({
    method: 'PATCH',
    path: `${BLOCK_PATH}/events/{eventId}`,
    summary: 'Change the state of an event that a block shows',
    rule: writes('dashboard.updateEvents'),
    changes: 'Dashboard',
    body: z.strictObject({ state: z.enum(EVENT_STATES), comment: description.optional(), ctx }),
    async handle(input, platform) {
      const acting = await actingOn(input, platform);
      await (await import('../actions/actions.ts')).updateEvent(acting, input.id, input.body);
      return about(onTheWire(acting.viewing), OK);
    },
  }),
];

async function actingOn({ caller, params }: Input, platform: Platform): Promise<Acting> {
  const placed = found(
    await findPlaced(params.dashboardId ?? '', platform.dashboards.store, platform),
    'Dashboard',
  );
  const viewing = await viewingOf(placed, caller, '', platform);
  const { blocks, public: isPublic, password } = placed.dashboard;
  if (!viewing.member && (isPublic || password))
    throw new Refusal(403, 'Guests of a dashboard can only look');
  const block = found(
    viewing.member && blocks.find(({ id }) => id === params.blockId),
    viewing.member ? 'Block' : 'Dashboard',
  );
  return { platform, viewing, block, cause: { source: caller.source } };
}
