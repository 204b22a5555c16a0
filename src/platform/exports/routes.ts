import * as z from 'zod';
import { normaliseEmail } from '../../identity/email.ts';
import { Refusal } from '../../support/refusal.ts';
import { OR_DEVICE, reads } from '../access/scopes.ts';
import { THROTTLES } from '../access/throttles.ts';
import type { Application } from '../applications/application.ts';
import { identifier, queryNumber } from '../base/fields.ts';
import { jobReply, OK } from '../base/replies.ts';
import { applicationRoute, type Route } from '../base/route.ts';
import { periodOf } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import { reachedDevice, reachedDevices } from '../devices/reach.ts';
import { selectorFields } from '../devices/selection.ts';
import type { Platform } from '../platform.ts';
import { checkCallbackUrl } from './callback.ts';
import type { ExportOrder } from './exports.ts';

const delivery = z.object({
  email: z.string().transform(normaliseEmail).pipe(z.string('must be an e-mail address')).optional(),
  callbackUrl: z
    .url({ protocol: /^https?$/, error: 'must be an http or https URL' })
    .max(1024)
    .optional(),
});
const flag = z.boolean().optional();
const stateExport = z.strictObject({
  ...delivery.shape,
  start: z.number().optional(),
  end: z.number().optional(),
  attributes: z.array(identifier).max(256).optional(),
  options: z.strictObject({ includeDate: flag, includeID: flag, includeBlobData: flag }).optional(),
});
const JOB = { method: 'POST', status: 202, reply: jobReply, isThrottled: true } as const;

export const exportRoutes: Route[] = [
  applicationRoute({
    ...JOB,
    path: '/devices/{deviceId}/export',
    summary: "Export a device's state as CSV",
    rule: reads('device.export'),
    query: delivery.extend({ start: queryNumber, end: queryNumber }),
    body: stateExport.prefault({}),
    async handle(input, platform) {
      const wishes = { ...input.query, ...input.body };
      const devices = [await reachedDevice(input, platform)];
      return submit(
        'device',
        input.application,
        devices,
        { ...wishes, state: stateOf(wishes, false) },
        platform,
      );
    },
  }),
  applicationRoute({
    ...JOB,
    path: '/data/export',
    summary: 'Export the state of many devices as CSV',
    rule: reads('data.export', OR_DEVICE),
    body: stateExport.extend(selectorFields.shape).prefault({}),
    async handle(input, platform) {
      const { application, body } = input;
      const devices = await reachedDevices(input, platform, body);
      return submit('data', application, devices, { ...body, state: stateOf(body, true) }, platform);
    },
  }),
  applicationRoute({
    ...JOB,
    path: '/devices/export',
    summary: 'Export the list of devices as CSV',
    rule: reads('devices.export'),
    query: delivery,
    body: delivery.strict().prefault({}),
    handle: async (input, platform) =>
      submit(
        'devices',
        input.application,
        await reachedDevices(input, platform),
        { ...input.query, ...input.body },
        platform,
      ),
  }),
];

function stateOf(
  { attributes, options, ...times }: z.infer<typeof stateExport>,
  includeID: boolean,
): ExportOrder['state'] {
  return {
    period: periodOf(times),
    columns: { attributes, includeID, includeDate: true, includeBlobData: false, ...options },
  };
}

async function submit(
  kind: string,
  { id: applicationId, orgId }: Application,
  devices: Device[],
  { email: given, callbackUrl, state }: Pick<ExportOrder, 'email' | 'callbackUrl' | 'state'>,
  { live, users, mailer, exports }: Platform,
): Promise<object> {
  if (callbackUrl) checkCallbackUrl(callbackUrl, live.settings.PLATFORM_PRIVATE_CALLBACK_HOSTS);
  const email = given ?? (callbackUrl ? undefined : (await users.byId(orgId))?.email);
  if (email && !mailer) throw new Refusal(400, 'Mail is not set up here: give only a callbackUrl');
  const deviceIds = devices.map(({ id }) => id).sort();
  const giveBack = await live.rateLimiter.takeAll([
    [THROTTLES.sameExport, [kind, applicationId, ...deviceIds].join()],
    [THROTTLES.exports, applicationId],
  ]);
  try {
    const jobId = await exports.submit({ orgId, applicationId, deviceIds, state, email, callbackUrl });
    return { ...OK, jobQueued: true, jobId };
  } catch (error) {
    await giveBack();
    throw error;
  }
}
