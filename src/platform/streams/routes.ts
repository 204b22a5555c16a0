import * as z from 'zod';
import { json, type Reply, withHeaders } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import { OR_DEVICE, reads } from '../access/scopes.ts';
import { applicationRoute, RawReply, type Route } from '../base/route.ts';
import { reachedDevice } from '../devices/reach.ts';
import type { FeedKind } from './feeds.ts';
import { EVENT_NAMES } from './streams.ts';

const STREAM_HEAD = { status: 200, headers: { 'content-type': 'text/event-stream' } };
const KEEP_ALIVE_SECONDS = { least: 1, usual: 2, most: 60 };

export const streamRoutes: Route[] = [
  streamRoute('state', "Follow a device's state"),
  streamRoute('command', "Follow a device's commands"),
];

function streamRoute(kind: FeedKind, summary: string): Route {
  const { least, usual, most } = KEEP_ALIVE_SECONDS;
  const route = applicationRoute({
    method: 'GET',
    path: `/devices/{deviceId}/${kind}Stream`,
    summary,
    rule: reads(`device.${kind}Stream`, OR_DEVICE),
    query: z.object({ keepAliveInterval: z.coerce.number().min(0).default(usual) }),
    isThrottled: true,
    async handle(input, platform) {
      const { request, application, caller, query } = input;
      const device = await reachedDevice(input, platform);
      if (request.method === 'HEAD') return new RawReply(STREAM_HEAD);
      const opening = platform.streams.open({
        kind,
        applicationId: application.id,
        deviceId: device.id,
        token: caller.token,
        address: await request.clientAddress(),
        lastEventId: request.headers.get('last-event-id') || undefined,
        keepAliveMs: Math.min(Math.max(query.keepAliveInterval, least), most) * 1000,
      });
      return new RawReply(await opening.then((body) => ({ ...STREAM_HEAD, body }), nameLimit));
    },
  });
  const events = `Server-sent events named ${EVENT_NAMES[kind]}, which resume after a Last-Event-ID header`;
  return { ...route, responses: { ...route.responses, 200: events } };
}

/** Losant's one message for a 429 would not say which of the limits on streams it was. */
function nameLimit(error: unknown): Reply {
  if (!(error instanceof Refusal) || error.status !== 429) throw error;
  return withHeaders(json({ type: 'RateLimited', message: error.message }, 429), error.headers);
}
