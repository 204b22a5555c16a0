import type { Route } from '../base/route.ts';
import { invitationPageRoutes } from './invitation-page.ts';
import { inviteRoutes } from './invite-routes.ts';
import { inviteeRoutes } from './invitee-routes.ts';
import { organizationOwnRoutes } from './organization-routes.ts';
import { transferRoutes } from './transfer-routes.ts';

export const organizationRoutes: Route[] = [
  ...organizationOwnRoutes,
  ...inviteRoutes,
  ...inviteeRoutes,
  ...invitationPageRoutes,
  ...transferRoutes,
];
