import { ADMIN_KEY_SCHEME } from '../http/admin-key.ts';
import type { Api } from '../http/api.ts';
import { createRouter } from '../http/router.ts';
import type { OptionalApi, SharedParts } from '../optional/contract.ts';
import { finishAll } from '../support/concurrency.ts';
import { applicationRoutes } from './applications/routes.ts';
import { auditLogRoutes } from './audit-logs/routes.ts';
import { describeRefusal, errorReply } from './base/replies.ts';
import type { Route } from './base/route.ts';
import { commandRoutes } from './commands/routes.ts';
import { dataRoutes } from './data/routes.ts';
import { deviceRoutes } from './devices/routes.ts';
import { eventRoutes } from './events/routes.ts';
import { exportRoutes } from './exports/routes.ts';
import { keyRoutes } from './keys/routes.ts';
import { isNotImplemented, NOT_IMPLEMENTED } from './not-implemented.ts';
import { assemblePlatform, type Platform } from './platform.ts';
import { stateRoutes } from './state/routes.ts';
import { stateRetention } from './state/states.ts';
import { tokenRoutes } from './tokens/routes.ts';
import { signInRoutes } from './users/routes.ts';
import { webhookCallRoutes } from './webhooks/call-routes.ts';
import { webhookRoutes } from './webhooks/routes.ts';

const operations: Route[] = [
  ...signInRoutes,
  ...applicationRoutes,
  ...tokenRoutes,
  ...keyRoutes,
  // Before the devices' own routes, whose `{deviceId}` would take `compositeState` for an id.
  ...stateRoutes,
  ...commandRoutes,
  ...exportRoutes,
  ...deviceRoutes,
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
    async tend() {
      await finishAll([platform.removal.tend(), platform.tokens.reviewOverdue()]);
    },
    resumeExports: () => platform.exports.tend(),
  };
}
