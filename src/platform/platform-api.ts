import { ADMIN_KEY_SCHEME } from '../http/admin-key.ts';
import type { Api } from '../http/api.ts';
import { createRouter } from '../http/router.ts';
import type { OptionalApi, SharedParts } from '../optional/contract.ts';
import { finishAll } from '../support/concurrency.ts';
import { applicationRoutes } from './applications/routes.ts';
import { attributeRoutes } from './attributes/routes.ts';
import { auditLogRoutes } from './audit-logs/routes.ts';
import { describeRefusal, errorReply } from './base/replies.ts';
import type { Route } from './base/route.ts';
import { commandRoutes } from './commands/routes.ts';
import { connectionRoutes } from './connections/routes.ts';
import { dashboardRoutes } from './dashboards/routes.ts';
import { dataRoutes } from './data/routes.ts';
import { deviceRoutes } from './devices/routes.ts';
import { eventRoutes } from './events/routes.ts';
import { exportRoutes } from './exports/routes.ts';
import { fileRoutes } from './files/routes.ts';
import { fleetOperationRoutes } from './fleet-operations/routes.ts';
import { flowRoutes } from './flows/routes.ts';
import { keyRoutes } from './keys/routes.ts';
import { linkRoutes } from './links/routes.ts';
import { isNotImplemented, NOT_IMPLEMENTED } from './not-implemented.ts';
import { organizationRoutes } from './organizations/routes.ts';
import { assemblePlatform, type Platform } from './platform.ts';
import { recipeRoutes } from './recipes/routes.ts';
import { stateRoutes } from './state/routes.ts';
import { stateRetention } from './state/states.ts';
import { streamRoutes } from './streams/routes.ts';
import { tableRoutes } from './tables/routes.ts';
import { tokenRoutes } from './tokens/routes.ts';
import { userRoutes } from './users/routes.ts';
import { webhookCallRoutes } from './webhooks/call-routes.ts';
import { webhookRoutes } from './webhooks/routes.ts';

const operations: Route[] = [
  ...userRoutes,
  ...applicationRoutes,
  ...tokenRoutes,
  ...keyRoutes,
  // Before the devices' own routes, whose `{deviceId}` would take `compositeState` for an id.
  ...stateRoutes,
  ...commandRoutes,
  ...exportRoutes,
  ...fleetOperationRoutes,
  ...deviceRoutes,
  ...organizationRoutes,
  ...connectionRoutes,
  ...streamRoutes,
  ...attributeRoutes,
  ...recipeRoutes,
  ...linkRoutes,
  ...tableRoutes,
  ...fileRoutes,
  ...flowRoutes,
  ...dashboardRoutes,
  ...dataRoutes,
  ...eventRoutes,
  ...webhookRoutes,
  ...webhookCallRoutes,
  ...auditLogRoutes,
];

const platformApi: Api<Platform> = {
  name: 'Platform',
  securitySchemes: {
    ...ADMIN_KEY_SCHEME,
    platformToken: { type: 'http', scheme: 'bearer', description: 'A user, device or application API token' },
  },
  operations,
  errorSchema: errorReply,
  describeRefusal,
};

export function createPlatform(shared: SharedParts): OptionalApi {
  const platform = assemblePlatform(
    shared,
    operations.flatMap(({ rule }) => rule ?? []),
  );
  const route = createRouter(platformApi, platform, shared.live.log);
  return {
    api: platformApi,
    respond: async (request) =>
      isNotImplemented(request) ? describeRefusal(NOT_IMPLEMENTED) : route(request),
    async granterFor(authorization, clientAddress) {
      const caller = await platform.callers.identify(authorization, clientAddress);
      return caller && platform.tokens.granterFor(authorization, clientAddress);
    },
    retention: stateRetention(shared.live.settings),
    historyStart: async (_deviceId, issuers) => platform.dashboards.historyStart(issuers),
    async follow(...batch) {
      await finishAll([platform.states.follow(...batch), platform.links.follow(...batch)]);
    },
    async tick() {
      await finishAll(platform.parts.map((part) => part.tick?.()));
    },
    runFlow: (message) => platform.flows.work(message),
    async tend() {
      await finishAll([...platform.parts.map((part) => part.tend?.()), platform.tokens.reviewOverdue()]);
    },
    async resumeExports() {
      await finishAll(platform.parts.map((part) => part.resumeJobs?.()));
    },
  };
}
