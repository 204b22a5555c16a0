import type { Route } from '../base/route.ts';

export const flowRoutes: Route[] = [];
