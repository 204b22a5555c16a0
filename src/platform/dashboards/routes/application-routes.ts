import * as z from 'zod';
import type { Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { needing, writes } from '../../access/scopes.ts';
import { name } from '../../base/fields.ts';
import { listQuery, pageOf } from '../../base/lists.ts';
import { resourceRoutes } from '../../base/resource-routes.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../../base/route.ts';
import type { Platform } from '../../platform.ts';
import { placeIn, rolesOf } from '../access.ts';
import { type DashboardFields, dashboardFields, dashboardPatch } from '../dashboard.ts';
import { dashboardOf } from '../from-device.ts';
import { onTheWire, presenter } from './presenter.ts';
import { authorIn, reachedDashboard, removeDashboard } from './reach.ts';

export const applicationDashboardRoutes: Route[] = [
  ...resourceRoutes({
    scope: 'applicationDashboard',
    audited: 'Dashboard',
    presenter,
    // The role on the dashboard decides, which may be higher than that in the application.
    rules: { patch: needing('view', writes('applicationDashboard.patch')) },
    listQuery: listQuery(['name']),
    postBody: dashboardFields,
    patchBody: dashboardPatch,
    async list({ application, caller, query }, platform) {
      const place = placeIn(application);
      const roles = await rolesOf(caller, place, platform);
      const all = await platform.dashboards.store.all(application.id);
      const visible = all.filter(({ id }) => roles.onDashboard(id) !== 'none');
      return pageOf(
        visible.map((dashboard) => onTheWire({ ...place, dashboard })),
        query,
      );
    },
    get: async (input, platform) => onTheWire((await reachedDashboard(input, 'view', platform)).placed),
    create: async (input, platform) => ({ item: await create(input.body, input, platform) }),
    async patch(input, platform) {
      const { placed, author } = await reachedDashboard(input, 'collaborate', platform);
      return onTheWire(await platform.dashboards.editor.change(placed, input.body, author));
    },
    remove: removeDashboard,
  }),
  applicationRoute({
    method: 'POST',
    path: '/devices/{deviceId}/dashboard',
    summary: "Create a dashboard of a device's attributes and events",
    rule: writes('applicationDashboards.post'),
    changes: 'Dashboard',
    body: z.strictObject({ name: name.optional() }).prefault({}),
    status: 201,
    reply: presenter.schema,
    async handle(input, platform) {
      const device = await platform.devices.get(input.application.id, input.id);
      const created = await create({ ...dashboardOf(device), ...input.body }, input, platform);
      return presenter.item(created, input.request, input.parent);
    },
  }),
];

async function create(
  fields: DashboardFields,
  input: Input & InApplication,
  platform: Platform,
): Promise<Dashboard> {
  const place = placeIn(input.application);
  return onTheWire(
    await platform.dashboards.editor.create(place, fields, await authorIn(place, input, platform)),
  );
}
