import * as z from 'zod';
import { json } from '../../../http/messages.ts';
import type { View } from '../../../protocol/dashboards/views.ts';
import { Refusal } from '../../../support/refusal.ts';
import { atLeast } from '../../access/roles.ts';
import { allows } from '../../access/scopes.ts';
import type { Route } from '../../base/route.ts';
import { actionsOf, mayDo } from '../actions/permissions.ts';
import { rangeOf } from '../data/periods.ts';
import { contextValues } from '../definition/context-fields.ts';
import { span } from '../definition/shared-fields.ts';
import { startRun } from '../start-run.ts';
import { DASHBOARD_RULES, type Viewing } from '../views/admission.ts';
import { shownDashboard } from '../views/shown-blocks.ts';
import { guestRoute } from './guest-route.ts';
import { onTheWire, presenter } from './presenter.ts';

const password = z.string().max(2048).optional();
const querySpan = z.coerce.number().pipe(span).optional();

export const openingRoutes: Route[] = [
  guestRoute({
    method: 'GET',
    path: '/dashboards/{dashboardId}',
    summary: "Read a dashboard; a guest gets it without its blocks' selectors and queries",
    rule: DASHBOARD_RULES.get,
    query: z.object({ password }),
    reply: presenter.schema,
    async handle({ request, params, query }, { dashboards, callers }) {
      const authorization = request.headers.get('authorization');
      if (authorization && !(await callers.identify(authorization, await request.clientAddress())))
        throw new Refusal(401, 'The access token is no longer valid');
      const viewing = await dashboards.views.admit(params.dashboardId, request, query().password);
      const whole = onTheWire(viewing);
      if (viewing.member) return json(presenter.item(whole, request, ''));
      const { id: dashboardId, creationDate, lastUpdated, isPasswordProtected } = whole;
      const facts = { dashboardId, creationDate, lastUpdated, isPasswordProtected, public: whole.public };
      return json({ ...shownDashboard(viewing.dashboard), ...facts, _type: presenter.type });
    },
  }),
  guestRoute({
    method: 'POST',
    path: '/dashboards/{dashboardId}/validateContext',
    summary: "Check values for a dashboard's context variables",
    query: z.object({ password, duration: querySpan, resolution: querySpan, end: z.string().optional() }),
    body: contextValues.optional(),
    async handle({ request, params, query, body }, platform) {
      const { password, duration, resolution } = query();
      const viewing = await platform.dashboards.views.admit(params.dashboardId, request, password);
      const run = await startRun(platform, viewing, await body());
      const { id, name, refreshRate } = viewing.dashboard;
      const dashboard = { id, name, refreshRate, ...rangeOf(viewing.dashboard, { duration, resolution }) };
      const shown = { ctx: run.shownContext().ctx, dashboard };
      if (run.refused === undefined) return json({ success: true, ...shown });
      const message = `${run.refused}: this value is not allowed`;
      return json({ type: 'Validation', message, invalidCtxName: run.refused, ...shown }, 400);
    },
  }),
  guestRoute({
    method: 'POST',
    path: '/dashboards/{dashboardId}/views',
    summary: 'Open a view of a dashboard, whose token reads its blocks and gets its live grants',
    body: z.strictObject({ password, ctx: contextValues.optional() }).prefault({}),
    status: 201,
    async handle({ request, params, body }, platform) {
      const { views } = platform.dashboards;
      const { password, ctx } = await body();
      const viewing = await views.admit(params.dashboardId, request, password);
      const run = await startRun(platform, viewing, ctx);
      const { dashboard, member } = viewing;
      const usable = dashboard.blocks.filter((block) =>
        actionsOf(block).some((action) => mayDo(action, block, viewing)),
      );
      const view: View = {
        ...(await views.open(viewing, run.values)),
        ...run.shownContext(),
        dashboard: shownDashboard(dashboard),
        isSignedIn: member !== undefined,
        mayEdit: mayEdit(viewing),
        actionBlockIds: usable.map(({ id }) => id),
      };
      return json(view, 201);
    },
  }),
];

function mayEdit({ member, dashboard }: Viewing): boolean {
  if (member?.caller.userId === undefined) return false;
  return (
    allows(member.caller.scope, DASHBOARD_RULES.patch) &&
    atLeast(member.roles.onDashboard(dashboard.id), 'collaborate')
  );
}
