import type { Route } from '../base/route.ts';
import { applicationDashboardRoutes } from './routes/application-routes.ts';
import { memberRoutes } from './routes/member-routes.ts';
import { openingRoutes } from './routes/opening-routes.ts';
import { ownerDashboardRoutes } from './routes/owner-routes.ts';
import { viewRoutes } from './routes/view-routes.ts';

export const dashboardRoutes: Route[] = [
  ...applicationDashboardRoutes,
  ...ownerDashboardRoutes,
  ...openingRoutes,
  ...viewRoutes,
  ...memberRoutes,
];
