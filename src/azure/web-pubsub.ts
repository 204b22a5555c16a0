import { createSecretKey } from 'node:crypto';
import {
  createHttpHeaders,
  createPipelineRequest,
  type Pipeline,
  type PipelinePolicy,
  type PipelineRequest,
  type PipelineResponse,
  RestError,
} from '@azure/core-rest-pipeline';
import { WebPubSubServiceClient } from '@azure/web-pubsub';
import jwt from 'jsonwebtoken';
import { LRUCache } from 'lru-cache';
import type { PubSub } from '../ports/pubsub.ts';
import type { Settings } from '../settings/settings.ts';
import { parseConnectionString } from '../support/connection-string.ts';
import { RejectedCall, ServiceError } from '../support/service-error.ts';
import { managedIdentity } from './identity.ts';
import { lighten } from './pipeline.ts';

const DEADLINE_MS = 10_000;
const CLIENT_TOKEN_MINUTES = 5;
/** What a send is answered for its body or filter. A spent quota and a wrong key may pass, and are outages. */
const REJECTIONS = [400, 413, 414];

/** The client under the SDK's own, which takes a body as it is instead of serialising it again. */
interface Transport {
  pipeline: Pipeline;
  sendRequest(request: PipelineRequest): Promise<PipelineResponse>;
}

export async function connectPubSub(settings: Settings): Promise<PubSub> {
  const {
    WEB_PUBSUB_CONNECTION_STRING: connectionString,
    WEB_PUBSUB_ENDPOINT = '',
    WEB_PUBSUB_HUB: hub,
  } = settings;
  const parts = parseConnectionString(connectionString ?? '');
  const options = { allowInsecureConnection: /^http:/i.test(parts.get('endpoint') ?? '') };
  const client = connectionString
    ? new WebPubSubServiceClient(connectionString, hub, options)
    : new WebPubSubServiceClient(WEB_PUBSUB_ENDPOINT, await managedIdentity(settings), hub, options);

  const transport = lighten<Transport>(Reflect.get(client, 'client'));
  if (connectionString) {
    transport.pipeline.removePolicy({ name: 'webPubSubKeyCredentialPolicy' });
    transport.pipeline.addPolicy(keyPolicy(parts.get('accesskey') ?? ''));
  }

  const hubUrl = `${client.endpoint.replace(/\/$/, '')}/api/hubs/${hub}`;
  const sendUrl = (groups: readonly string[]): string => {
    const query = `?api-version=${client.apiVersion}`;
    if (groups.length === 1)
      return `${hubUrl}/groups/${encodeURIComponent(groups[0] as string)}/:send${query}`;
    const filter = groups.map((group) => `'${group.replaceAll("'", "''")}' in groups`).join(' or ');
    // The token names the URL, so it must already be as it will go out, where quotes are escaped too.
    return `${hubUrl}/:send${query}&filter=${encodeURIComponent(filter).replaceAll("'", '%27')}`;
  };

  const clientUrl = async (groups: string[], abortSignal: AbortSignal): Promise<string> => {
    const request = { groups, expirationTimeInMinutes: CLIENT_TOKEN_MINUTES, abortSignal };
    return (await client.getClientAccessToken(request)).url;
  };

  return {
    clientUrl: (group) => call((abortSignal) => clientUrl([group], abortSignal)),
    async listen(groups, listener) {
      const { openSocket } = await import('./web-pubsub-socket.ts');
      return call(async (abortSignal) =>
        openSocket(await clientUrl([...groups], abortSignal), listener, abortSignal),
      );
    },
    send: (groups, body) =>
      call(async (abortSignal) => {
        const headers = createHttpHeaders({ 'content-type': 'application/json' });
        const request = { ...options, method: 'POST' as const, url: sendUrl(groups), headers, abortSignal };
        const response = await transport.sendRequest(
          createPipelineRequest({ ...request, body: typeof body === 'string' ? Buffer.from(body) : body }),
        );
        const { status } = response;
        if (REJECTIONS.includes(status))
          throw new RejectedCall('Web PubSub', `it answered ${status}`, status);
        if (status !== 202) throw new RestError('Not accepted', { statusCode: status, response });
      }),
    hasConnections: (group) => call((abortSignal) => client.groupExists(group, { abortSignal })),
    closeConnections: (group, reason) =>
      call((abortSignal) => client.group(group).closeAllConnections({ reason, abortSignal })),
  };
}

/** The SDK's own policy prepares the key and signs anew for every call, which takes longer than the call. */
function keyPolicy(accessKey: string): PipelinePolicy {
  const key = createSecretKey(Buffer.from(accessKey));
  const tokens = new LRUCache<string, string>({
    maxSize: 4_000_000,
    sizeCalculation: (token) => token.length,
    ttl: 30 * 60_000,
    memoMethod: (audience) => `Bearer ${jwt.sign({}, key, { audience, expiresIn: '1h' })}`,
  });
  return {
    name: 'cachedKeyCredentialPolicy',
    sendRequest(request, next): Promise<PipelineResponse> {
      request.headers.set('authorization', tokens.memo(request.url));
      return next(request);
    },
  };
}

async function call<Result>(send: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), DEADLINE_MS);
  try {
    return await send(deadline.signal);
  } catch (error) {
    if (error instanceof RejectedCall) throw error;
    if (deadline.signal.aborted) throw new ServiceError('Web PubSub', 'no answer in time');
    const { statusCode, code, name, response } = error as RestError;
    const retryAfterMs = Number(response?.headers.get('retry-after')) * 1000 || undefined;
    throw new ServiceError(
      'Web PubSub',
      statusCode ? `it answered ${statusCode}` : (code ?? name),
      retryAfterMs,
    );
  } finally {
    clearTimeout(timer);
  }
}
