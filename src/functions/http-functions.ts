import { app, type HttpResponseInit } from '@azure/functions';
import { corsHeaders, isPreflight } from '../http/cors.ts';
import { json, NO_CONTENT, type Reply, type Request } from '../http/messages.ts';
import { createRouter } from '../http/router.ts';
import { mayMeanDevice } from '../live/api/ambiguous-id.ts';
import { liveApi } from '../live/api/live-api.ts';
import { lazy } from '../support/concurrency.ts';
import { describeError } from '../support/log.ts';
import { Refusal } from '../support/refusal.ts';
import { serveConsole } from './console-files.ts';
import { serveDashboard } from './dashboard-files.ts';
import { fromHttpRequest } from './http-request.ts';
import type { Instance, Services } from './instance.ts';
import { OPTIONAL_RESOURCES } from './optional-parts.ts';
import { guardStreamedRequests } from './streamed-requests.ts';

type Handler = (request: Request, services: Services) => Promise<Reply>;

const DEFAULT_HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

/** One function per resource, which is a path's first segment. */
export function registerHttpFunctions(instance: Instance): void {
  const liveRouter = lazy(async () => {
    const { live } = await instance.services();
    return createRouter(liveApi, live, instance.log, (request, id) => mayMeanDevice(request, id, live));
  });
  for (const resource of new Set(liveApi.operations.map(({ path }) => path.split('/')[1] as string))) {
    register(instance, resource, async (request) => (await liveRouter())(request));
  }
  for (const resource of OPTIONAL_RESOURCES) {
    register(instance, resource, async (request, { optional }) =>
      (await optional.responder(resource))(request),
    );
  }
  register(instance, 'console', serveConsole);
  register(instance, 'dashboards', (request, { live }) => serveDashboard(request, live.settings));
  register(instance, 'openapi.json', async (request, { optional }) => {
    const { describeApis } = await import('../http/openapi.ts');
    return json(describeApis([liveApi, ...(await optional.apis())], request.origin));
  });
  app.http('root', {
    // An empty route would stand for the function's name.
    route: '{empty:maxlength(0)?}',
    methods: ['GET', 'HEAD'],
    authLevel: 'anonymous',
    handler: () => ({ status: 302, headers: { location: '/console' } }),
  });
  guardStreamedRequests(instance.log);
}

function register(instance: Instance, resource: string, handle: Handler): void {
  async function answer(request: Request): Promise<Reply> {
    if (isPreflight(request)) return NO_CONTENT;
    if (instance.fault) return liveApi.describeRefusal(new Refusal(500, instance.fault.message));
    try {
      return await handle(request, await instance.services());
    } catch (error) {
      instance.log.write('error', 'could not start', { resource, ...describeError(error) });
      return liveApi.describeRefusal(new Refusal(503, 'The app could not start; its log has the cause'));
    }
  }

  app.http(resource.replace(/\W/g, '-'), {
    route: `${resource}/{*rest}`,
    methods: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'],
    // Each operation checks its own callers; Functions keys would only be a second set to hand out.
    authLevel: 'anonymous',
    async handler(httpRequest): Promise<HttpResponseInit> {
      const request = fromHttpRequest(httpRequest, resource, instance.settings?.PUBLIC_URL);
      const { status, headers, body } = await answer(request);
      const cors = corsHeaders(request, instance.settings?.ALLOWED_ORIGINS ?? ['*']);
      return { status, headers: { ...DEFAULT_HEADERS, ...cors, ...headers }, body };
    },
  });
}
