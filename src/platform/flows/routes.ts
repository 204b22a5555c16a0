import type { Route } from '../base/route.ts';
import { definitionRoutes } from './routes/definition-routes.ts';
import { logRoutes } from './routes/log-routes.ts';
import { stateRoutes } from './routes/state-routes.ts';
import { versionRoutes } from './routes/version-routes.ts';

export const flowRoutes: Route[] = [...definitionRoutes, ...versionRoutes, ...stateRoutes, ...logRoutes];
