import * as z from 'zod';
import { requireAnswerWithin } from '../../history/queries/limits.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { bytesOf } from '../../support/units.ts';
import { DEVICE_RULES, OR_DEVICE, reads, writes } from '../access/scopes.ts';
import { THROTTLES } from '../access/throttles.ts';
import { name } from '../base/fields.ts';
import { stampsAt } from '../base/journal.ts';
import { OK } from '../base/replies.ts';
import { applicationRoute, type Route } from '../base/route.ts';
import { periodOf, timeForm, timeOrNow } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import { reachedDevice, reachedDevices } from '../devices/reach.ts';
import { selectorFields } from '../devices/selection.ts';
import type { Platform } from '../platform.ts';
import { recentQuery } from '../state/routes.ts';

const MAX_PAYLOAD_BYTES = 256 * 1024;

const command = z.strictObject({
  name,
  payload: z
    .unknown()
    .refine((payload) => bytesOf(payload ?? null) <= MAX_PAYLOAD_BYTES, 'is limited to 256 KB')
    .optional(),
  time: timeForm.optional(),
});

export const commandRoutes: Route[] = [
  applicationRoute({
    method: 'POST',
    path: '/devices/command',
    summary: 'Send a command to many devices',
    rule: writes('devices.sendCommand', OR_DEVICE),
    body: command.extend(selectorFields.shape),
    isThrottled: true,
    handle: async (input, platform) =>
      send(await reachedDevices(input, platform, input.body), input.body, platform),
  }),
  applicationRoute({
    method: 'POST',
    path: '/devices/{deviceId}/command',
    summary: 'Send a command',
    rule: DEVICE_RULES.sendCommand,
    body: command,
    isThrottled: true,
    handle: async (input, platform) => send([await reachedDevice(input, platform)], input.body, platform),
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/{deviceId}/command',
    summary: "Read a device's commands",
    rule: reads('device.getCommand', OR_DEVICE),
    query: recentQuery,
    reply: z.array(command),
    async handle(input, platform) {
      const { id } = await reachedDevice(input, platform);
      const { limit, sortDirection, since, ...times } = input.query;
      const isNewestFirst = sortDirection === 'desc';
      const stored = platform.commands.scan(
        id,
        periodOf({ start: since, ...times }),
        isNewestFirst ? limit : undefined,
      );
      const commands: object[] = [];
      let bytes = 0;
      for await (const { name, payload, creationDate: time } of stored) {
        const shown = { name, payload, time };
        bytes += bytesOf(shown);
        if (commands.push(shown) > limit) bytes -= bytesOf(commands.shift());
        requireAnswerWithin(bytes);
      }
      return isNewestFirst ? commands : commands.reverse();
    },
  }),
];

/** If one device is over its limit none gets the command, so the caller can safely send it again. */
async function send(
  devices: Device[],
  { name, payload, time }: z.infer<typeof command>,
  { live, commands }: Platform,
): Promise<object> {
  await live.rateLimiter.takeAll(devices.map(({ id }) => [THROTTLES.commands, id]));
  const stored = { ...stampsAt(timeOrNow(time)), name, payload };
  await mapConcurrently(devices, 16, ({ id }) => commands.add(id, stored));
  return OK;
}
