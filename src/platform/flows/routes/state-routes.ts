import * as z from 'zod';
import { json } from '../../../http/messages.ts';
import type { Json } from '../../../protocol/json.ts';
import { needing, reads, writes } from '../../access/scopes.ts';
import { name } from '../../base/fields.ts';
import { homeOf } from '../../base/home.ts';
import { OK } from '../../base/replies.ts';
import { applicationRoute, RawReply, type Route } from '../../base/route.ts';
import { PRESS_BUTTON } from '../button-rule.ts';
import type { FlowAddress } from '../queue/queued-run.ts';
import { addressOf, FLOW } from './locate.ts';

const entries = z.record(z.string(), z.unknown());

/** The audit log is told which flow it was. */
function answer(body: object, { flowId }: Pick<FlowAddress, 'flowId'>): RawReply {
  return new RawReply(json(body), { id: flowId, toJSON: () => body });
}

export const stateRoutes: Route[] = [
  applicationRoute({
    method: 'POST',
    path: `${FLOW}/virtualButton`,
    summary: 'Press a virtual button',
    rule: PRESS_BUTTON,
    changes: 'Flow',
    body: z.strictObject({
      key: z.string(),
      payload: z.unknown().optional(),
      meta: z.unknown().optional(),
      flowVersion: name.optional(),
    }),
    isThrottled: true,
    async handle({ application, id: flowId, body, caller }, { flows }) {
      await flows.pressButton(homeOf(application), flowId, body, { source: caller.source });
      return answer(OK, { flowId });
    },
  }),
  applicationRoute({
    method: 'GET',
    path: `${FLOW}/storage`,
    summary: "Read a workflow's storage",
    rule: needing('collaborate', reads('flow.getStorageEntries')),
    reply: entries,
    handle: async (input, platform) =>
      Object.fromEntries(await platform.flows.storage.entries(await addressOf(input, platform))),
  }),
  applicationRoute({
    method: 'PATCH',
    path: `${FLOW}/storage`,
    summary: 'Set a stored value or, without one, remove its key',
    rule: writes('flow.setStorageEntry'),
    changes: 'Flow',
    body: z.strictObject({ key: name, value: z.unknown().optional() }),
    async handle(input, platform) {
      const address = await addressOf(input, platform);
      await platform.flows.storage.set(address, input.body.key, input.body.value as Json | undefined);
      return answer(OK, address);
    },
  }),
  applicationRoute({
    method: 'DELETE',
    path: `${FLOW}/storage`,
    summary: "Empty a workflow's storage",
    rule: writes('flow.clearStorageEntries'),
    changes: 'Flow',
    reply: entries,
    async handle(input, platform) {
      const address = await addressOf(input, platform);
      await platform.flows.storage.clear(address);
      return answer({}, address);
    },
  }),
  applicationRoute({
    method: 'GET',
    path: `${FLOW}/storage-metadata`,
    summary: "Count a workflow's stored keys and bytes",
    rule: reads('flow.getStorageEntriesMetadata'),
    reply: z.object({ keysCount: z.int(), memoryUsed: z.int() }),
    handle: async (input, platform) => platform.flows.storage.usage(await addressOf(input, platform)),
  }),
];
