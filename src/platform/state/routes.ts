import * as z from 'zod';
import { AnswerSize } from '../../history/queries/limits.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { DEVICE_RULES, OR_DEVICE, reads, writes } from '../access/scopes.ts';
import { THROTTLES } from '../access/throttles.ts';
import { listParameter, mapOf, queryNumber, scalar } from '../base/fields.ts';
import { homeOf } from '../base/home.ts';
import { listQuery, pageInSlices } from '../base/lists.ts';
import { OK } from '../base/replies.ts';
import { applicationRoute, type Route } from '../base/route.ts';
import { iso, periodOf, timeForm } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import { reachedDevice, reachedDevices, representedDevice } from '../devices/reach.ts';
import { attributeNames, connectionStatus, queryParameter } from '../devices/selection.ts';
import type { Platform } from '../platform.ts';
import { recentQuery } from './recent.ts';

const report = z.strictObject({
  data: mapOf(scalar),
  time: timeForm.optional(),
  meta: z.unknown().optional(),
  flowVersion: z.string().max(255).optional(),
});
const compositeQuery = z.object({
  start: queryNumber,
  end: queryNumber,
  attributes: listParameter(z.string()),
});
const compositeReply = z.record(z.string(), z.object({ value: scalar, time: z.string() }));

export const stateRoutes: Route[] = [
  applicationRoute({
    method: 'POST',
    path: '/devices/{deviceId}/state',
    summary: 'Report one state, or an array of them',
    rule: writes('device.sendState', OR_DEVICE),
    body: z.union([report, z.array(report).max(1000)], {
      error: ({ input, errors }) => describeIssue(errors?.[Array.isArray(input) ? 1 : 0]?.[0]),
    }),
    isThrottled: true,
    async handle(input, platform) {
      const device = await representedDevice(input, platform);
      await platform.live.rateLimiter.take(THROTTLES.state, device.id);
      await platform.states.report(homeOf(input.application), device, input.body, {
        source: input.caller.source,
      });
      return OK;
    },
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/{deviceId}/state',
    summary: "Read a device's states",
    rule: DEVICE_RULES.getState,
    query: recentQuery,
    reply: z.array(z.object({ time: z.string(), data: z.record(z.string(), scalar) })),
    async handle(input, platform) {
      const device = await reachedDevice(input, platform);
      const { limit, sortDirection: order, since, ...times } = input.query;
      const selection = {
        ...periodOf({ start: since, ...times }),
        keys: attributeNames(device),
        order,
        limit,
      };
      return (await platform.history.readings(device.id, selection)).map(({ time, values }) => ({
        time: iso(time),
        data: values,
      }));
    },
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/{deviceId}/compositeState',
    summary: 'Read the latest value of each attribute',
    rule: reads('device.getCompositeState', OR_DEVICE),
    query: compositeQuery,
    reply: compositeReply,
    handle: async (input, platform) =>
      compositeState(await reachedDevice(input, platform), input.query, platform),
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/compositeState',
    summary: 'Read the latest values of many devices',
    rule: reads('devices.getCompositeState', OR_DEVICE),
    query: listQuery(['name'], ['connectionStatus']).safeExtend({
      ...compositeQuery.shape,
      query: queryParameter,
    }),
    reply: z.looseObject({
      items: z.array(z.object({ id: z.string(), name: z.string(), compositeState: compositeReply })),
    }),
    async handle(input, platform) {
      const { query, application } = input;
      const devices = await reachedDevices(input, platform, { deviceQuery: query.query });
      const page = await pageInSlices(devices, query, { sortKeys: { connectionStatus } });
      const size = new AnswerSize();
      const items = await mapConcurrently(page.items, 16, async (device) => ({
        id: device.id,
        name: device.name,
        compositeState: await compositeState(device, query, platform, size),
      }));
      return { ...page, items, applicationId: application.id };
    },
  }),
];

async function compositeState(
  device: Device,
  query: Partial<z.infer<typeof compositeQuery>>,
  { history }: Platform,
  size = new AnswerSize(),
): Promise<object> {
  const latest = await history.latest(
    device.id,
    {
      ...periodOf(query),
      keys: attributeNames(device, query.attributes),
    },
    size,
  );
  return Object.fromEntries([...latest].map(([key, { value, time }]) => [key, { value, time: iso(time) }]));
}

/** A union's own message would not name the field that is wrong. */
function describeIssue(issue: z.core.$ZodIssue | undefined): string | undefined {
  return issue && [issue.path.join('.'), issue.message].filter(Boolean).join(': ');
}
