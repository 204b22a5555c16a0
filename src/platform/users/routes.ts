import type { Route } from '../base/route.ts';
import { meRoutes } from './me-routes.ts';
import { operatorRoutes } from './operator-routes.ts';
import { signInRoutes } from './sign-in-routes.ts';

export const userRoutes: Route[] = [...operatorRoutes, ...signInRoutes, ...meRoutes];
