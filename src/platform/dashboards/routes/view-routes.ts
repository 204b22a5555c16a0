import * as z from 'zod';
import { json } from '../../../http/messages.ts';
import { bulk } from '../../../live/api/fields.ts';
import { grantBody } from '../../../live/api/grant-bodies.ts';
import { readGrantOrders } from '../../../live/api/grant-routes.ts';
import { sessionReply } from '../../../live/api/reply-schemas.ts';
import type { Route } from '../../base/route.ts';
import { MAX_BLOCKS } from '../definition/block-fields.ts';
import { partId, span, timeRange } from '../definition/shared-fields.ts';
import { startRun } from '../start-run.ts';
import { VIEW_LIMITS } from '../views/limits.ts';
import { guestRoute } from './guest-route.ts';

export const viewRoutes: Route[] = [
  guestRoute({
    method: 'POST',
    path: '/dashboard-view/data',
    summary: "Read a view's blocks",
    body: timeRange.extend({
      blocks: z.array(z.strictObject({ id: partId, duration: span.optional() })).max(MAX_BLOCKS),
    }),
    async handle({ request, body }, { dashboards: { views, reads } }) {
      return json(await reads.read(await views.authenticate(request), await body()));
    },
  }),
  guestRoute({
    method: 'GET',
    path: '/dashboard-view/choices/{variable}',
    summary: 'List the values that the viewer may give a context variable',
    query: z.object({ search: z.string().max(255).default('') }),
    async handle({ request, params, query }, platform) {
      const { viewing } = await platform.dashboards.views.authenticate(request, VIEW_LIMITS.choices);
      return json(await (await startRun(platform, viewing)).choices(params.variable, query().search));
    },
  }),
  guestRoute({
    method: 'POST',
    path: '/dashboard-view/session',
    summary: 'Open a live session for a view, also where SESSION_REQUIRES_KEY is set',
    reply: sessionReply,
    async handle({ request }, { dashboards, live }) {
      await dashboards.views.authenticate(request, VIEW_LIMITS.sessions);
      return json(await live.sessions.open({ frames: 'compact' }));
    },
  }),
  guestRoute({
    method: 'POST',
    path: '/dashboard-view/grants',
    summary: "Grant a session what the view's realTime blocks show",
    body: bulk(grantBody),
    reply: z.array(z.enum(['GRANTED', 'FORBIDDEN'])),
    async handle(call, { dashboards: { views }, live }) {
      const view = await views.authenticate(call.request, VIEW_LIMITS.grants);
      return json(await views.grant(view, await readGrantOrders(call, live), call.request));
    },
  }),
];
