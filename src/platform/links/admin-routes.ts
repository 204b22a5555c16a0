import * as z from 'zod';
import { requireAdmin } from '../../http/admin-key.ts';
import { type Call, type Operation, operationsOn } from '../../http/api.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { audit } from '../audit-logs/audit.ts';
import { id } from '../base/fields.ts';
import type { Home } from '../base/home.ts';
import { refuseIgnoredNarrowing } from '../base/narrowing-parameters.ts';
import type { Route } from '../base/route.ts';
import type { Platform } from '../platform.ts';

const OPERATOR = {
  source: { sourceType: 'public', sourceId: '0'.repeat(24), sourceName: 'Admin key' },
} as const;

export const text = z.string();
export const prefix = text.max(LIMITS.deviceIdLength);
export const inApplication = { applicationId: id, applicationName: text.optional(), creationDate: text };

/** A link shows a hub device's data to an application, so no token of the platform may make one. */
export function adminRoute<Path extends string, Query = unknown, Body = unknown>(
  route: Omit<Operation<Platform, Path, Query, Body>, 'security'>,
): Route {
  return operationsOn<Platform>()<Path, Query, Body>({
    ...route,
    security: ['adminKey'],
    responses: {
      400: 'A field is invalid, or a limit is reached',
      401: 'The admin key is missing or wrong',
      ...route.responses,
    },
    async handle(call, platform) {
      requireAdmin(call.request, platform.live.settings);
      refuseIgnoredNarrowing(call.request, route.query);
      return route.handle(call, platform);
    },
  });
}

interface Change {
  resource: 'link' | 'linkRule';
  action: 'put' | 'delete';
  type: 'Device' | 'DeviceRecipe';
  result: { id: string; name?: string };
  body?: unknown;
}

/** In the log of the application's owner, who should be able to see where its devices' data comes from. */
export async function auditChange(
  { request, params }: Pick<Call, 'request' | 'params'>,
  home: Home,
  change: Change,
  platform: Platform,
): Promise<void> {
  const application = await platform.applications.find(home.orgId, home.applicationId);
  if (!application) return;
  const {
    type,
    result: { id, name },
    body,
  } = change;
  await audit(
    {
      request,
      params,
      application,
      caller: OPERATOR,
      rule: change,
      type,
      result: { id, name },
      body,
      status: 200,
    },
    platform,
  );
}
