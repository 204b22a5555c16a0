import type { Route } from '../base/route.ts';

export const dashboardRoutes: Route[] = [];
