import * as z from 'zod';
import { OR_DEVICE, reads } from '../access/scopes.ts';
import { THROTTLES } from '../access/throttles.ts';
import { identifier, queryFlag, queryNumber } from '../base/fields.ts';
import { jobReply } from '../base/replies.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../base/route.ts';
import { periodOf } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import { reachedDevice, reachedDevices } from '../devices/reach.ts';
import { queryObject, selectorFields } from '../devices/selection.ts';
import type { Platform } from '../platform.ts';
import { type Recipient, recipientFields } from './deliveries.ts';
import type { DeviceExport } from './device-files.ts';

const flag = z.boolean().optional();
const stateExport = z.strictObject({
  ...recipientFields.shape,
  start: z.number().optional(),
  end: z.number().optional(),
  attributes: z.array(identifier).max(256).optional(),
  options: z
    .object({ includeDate: flag, includeID: flag, includeBlobData: flag, filePerDevice: flag })
    .optional(),
});
const JOB = { method: 'POST', status: 202, reply: jobReply, isThrottled: true } as const;

export const exportRoutes: Route[] = [
  applicationRoute({
    ...JOB,
    path: '/devices/{deviceId}/export',
    summary: "Export a device's state as CSV",
    rule: reads('device.export'),
    query: recipientFields.extend({ start: queryNumber, end: queryNumber, includeBlobData: queryFlag }),
    body: stateExport.prefault({}),
    async handle(input, platform) {
      const { includeBlobData = false, ...wishes } = { ...input.query, ...input.body };
      const state = stateOf(wishes, { includeID: false, includeBlobData });
      return start('device', [await reachedDevice(input, platform)], { ...wishes, state }, input, platform);
    },
  }),
  applicationRoute({
    ...JOB,
    path: '/data/export',
    summary: 'Export the state of many devices as CSV',
    rule: reads('data.export', OR_DEVICE),
    body: stateExport.extend(selectorFields.shape).prefault({}),
    async handle(input, platform) {
      const { body } = input;
      const state = stateOf(body, { includeID: true, includeBlobData: false });
      return start('data', await reachedDevices(input, platform, body), { ...body, state }, input, platform);
    },
  }),
  applicationRoute({
    ...JOB,
    path: '/devices/export',
    summary: 'Export the list of devices as CSV or JSON',
    rule: reads('devices.export'),
    query: recipientFields,
    body: recipientFields
      .extend({ query: queryObject.optional(), format: z.enum(['csv', 'json']).optional() })
      .strict()
      .prefault({}),
    async handle(input, platform) {
      const devices = await reachedDevices(input, platform, { deviceQuery: input.body.query });
      return start('devices', devices, { ...input.query, ...input.body }, input, platform);
    },
  }),
];

function stateOf(
  { attributes, options: { filePerDevice, ...options } = {}, ...times }: z.infer<typeof stateExport>,
  defaults: { includeID: boolean; includeBlobData: boolean },
): DeviceExport['state'] {
  const columns = { attributes, includeDate: true, ...defaults, ...options };
  return { period: periodOf(times), columns, filePerDevice };
}

function start(
  route: string,
  devices: Device[],
  { email, callbackUrl, state, format }: Recipient & Omit<DeviceExport, 'deviceIds'>,
  { application, caller }: Input & InApplication,
  { exports }: Platform,
): Promise<object> {
  const deviceIds = devices.map(({ id }) => id).sort();
  return exports.ofDevices({
    application,
    caller,
    recipient: { email, callbackUrl },
    details: { deviceIds, state, format },
    throttle: [THROTTLES.sameExport, [route, application.id, ...deviceIds].join()],
  });
}
