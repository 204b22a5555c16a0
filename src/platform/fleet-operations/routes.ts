import * as z from 'zod';
import { parseJsonBody } from '../../http/input.ts';
import { Refusal } from '../../support/refusal.ts';
import { writes } from '../access/scopes.ts';
import { about } from '../audit-logs/audit.ts';
import { name, queryNumber } from '../base/fields.ts';
import { jobReply } from '../base/replies.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../base/route.ts';
import { periodOf } from '../base/times.ts';
import { deviceFields } from '../devices/device.ts';
import { reachedDevice, reachedDevices } from '../devices/reach.ts';
import { queryObject, type Selector, selectorFields } from '../devices/selection.ts';
import { recipientFields } from '../exports/deliveries.ts';
import type { Platform } from '../platform.ts';
import type { Started } from './bulk-jobs.ts';
import type { Report } from './fleet-operations.ts';
import { jobAnswer, jobQueued, orJob } from './job-answer.ts';
import { nameRoutes } from './name-routes.ts';
import { operations } from './operations.ts';

const flag = z.boolean().optional();
const bulk = z.strictObject({ ...recipientFields.shape, query: queryObject });
const failures = z.object({
  failed: z.int(),
  errors: z.array(z.object({ deviceId: z.string(), message: z.string() })).optional(),
});

const update = applicationRoute({
  method: 'PATCH',
  path: '/devices',
  summary: 'Change many devices',
  rule: writes('devices.patch'),
  changes: 'Device',
  body: bulk
    .extend({
      query: queryObject.optional(),
      deviceIds: selectorFields.shape.deviceIds,
      updateFields: deviceFields.partial().optional(),
      updateOperations: operations.optional(),
    })
    .refine((body) => body.deviceIds || body.query, 'Give deviceIds or a query; the query {} is every device')
    .refine(
      ({ deviceIds, query }) => !deviceIds || !query || Object.keys(query).length > 0,
      'The query {} is every device: leave it out to change only the deviceIds',
    )
    .refine((body) => !body.updateFields !== !body.updateOperations, 'Give updateFields or updateOperations'),
  reply: failures.extend({ updated: z.int(), skipped: z.int() }),
  isThrottled: true,
  async handle(input, platform) {
    const { body } = input;
    const matching = body.query ? await idsOf(body.query, input, platform) : [];
    const deviceIds = [...new Set([...(body.deviceIds ?? []), ...matching])];
    const work = { deviceIds, fields: body.updateFields, operations: body.updateOperations };
    return answerOf(await platform.fleetOperations.start({ action: 'update', ...work }, input, body));
  },
});

const remove = applicationRoute({
  method: 'POST',
  path: '/devices/delete',
  summary: 'Delete many devices',
  rule: writes('devices.delete'),
  changes: 'Device',
  body: bulk.extend({ forceJob: flag }),
  reply: failures.extend({ removed: z.int() }),
  isThrottled: true,
  async handle(input, platform) {
    const deviceIds = await idsOf(input.body.query, input, platform);
    return answerOf(await platform.fleetOperations.start({ action: 'delete', deviceIds }, input, input.body));
  },
});

export const fleetOperationRoutes: Route[] = [
  ...nameRoutes,
  orJob(update),
  orJob(remove),
  applicationRoute({
    method: 'POST',
    path: '/devices/removeData',
    summary: "Remove a period of many devices' data",
    rule: writes('devices.removeData'),
    changes: 'Device',
    body: bulk.extend({
      start: z.number().optional(),
      end: z.number().optional(),
      attributes: z.array(name).max(100).nullish(),
      keepConnectionHistory: flag,
      keepCommandHistory: flag,
    }),
    status: 202,
    reply: jobReply,
    isThrottled: true,
    async handle(input, platform) {
      const { query, attributes, keepConnectionHistory, keepCommandHistory } = input.body;
      const removal = {
        period: periodOf(input.body),
        at: Date.now(),
        attributes: attributes ?? undefined,
        keepConnectionHistory,
        keepCommandHistory,
      };
      const work = { action: 'removeData', deviceIds: await idsOf(query, input, platform), removal } as const;
      return jobQueued((await platform.fleetOperations.start(work, input, input.body)).jobId);
    },
  }),
  applicationRoute({
    method: 'DELETE',
    path: '/devices/{deviceId}/data',
    summary: "Remove a period of a device's data",
    rule: writes('device.removeData'),
    changes: 'Device',
    query: z.object({ start: queryNumber, end: queryNumber }),
    status: 202,
    reply: jobReply,
    async handle(input, platform) {
      if (Object.keys(parseJsonBody(await input.request.bytes()) ?? {}).length > 0)
        throw new Refusal(400, 'This route takes no body: give start and end in the URL');
      const device = await reachedDevice(input, platform);
      const removal = { period: periodOf(input.query), at: Date.now() };
      const work = { action: 'removeData', deviceIds: [device.id], removal } as const;
      const { jobId, result } = await platform.fleetOperations.start(work, input, {});
      const [error] = result?.errors ?? [];
      if (error) throw new Refusal(400, error.message);
      return about(device, jobQueued(jobId));
    },
  }),
];

async function idsOf(
  deviceQuery: Selector['deviceQuery'],
  input: Input & InApplication,
  platform: Platform,
): Promise<string[]> {
  return (await reachedDevices(input, platform, { deviceQuery })).map(({ id }) => id);
}

function answerOf({ jobId, result }: Started<Report>): object {
  return result ? { ...result.counts, errors: result.errors } : jobAnswer(jobId);
}
