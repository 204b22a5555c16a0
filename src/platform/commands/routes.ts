import * as z from 'zod';
import { Refusal } from '../../support/refusal.ts';
import { DEVICE_RULES, OR_DEVICE, reads, writes } from '../access/scopes.ts';
import { THROTTLES } from '../access/throttles.ts';
import { homeOf } from '../base/home.ts';
import { OK, okReply } from '../base/replies.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../base/route.ts';
import type { Device } from '../devices/device.ts';
import { reachedDevice, reachedDevices } from '../devices/reach.ts';
import { selectorFields } from '../devices/selection.ts';
import type { Platform } from '../platform.ts';
import { recentEntries, recentQuery } from '../state/recent.ts';
import { commandFields, type NewCommand } from './command.ts';

export const commandRoutes: Route[] = [
  applicationRoute({
    method: 'POST',
    path: '/devices/command',
    summary: 'Send a command to many devices',
    rule: writes('devices.sendCommand', OR_DEVICE),
    body: commandFields.extend(selectorFields.shape),
    reply: okReply.extend({ throttledDeviceIds: z.array(z.string()).optional() }),
    isThrottled: true,
    handle: async (input, platform) =>
      send(await reachedDevices(input, platform, input.body), input, platform),
  }),
  applicationRoute({
    method: 'POST',
    path: '/devices/{deviceId}/command',
    summary: 'Send a command',
    rule: DEVICE_RULES.sendCommand,
    body: commandFields,
    isThrottled: true,
    handle: async (input, platform) => send([await reachedDevice(input, platform)], input, platform),
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/{deviceId}/command',
    summary: "Read a device's commands",
    rule: reads('device.getCommand', OR_DEVICE),
    query: recentQuery,
    reply: z.array(commandFields),
    async handle(input, platform) {
      const { id } = await reachedDevice(input, platform);
      return recentEntries(platform.commands, id, input.query, ({ name, payload, creationDate: time }) => ({
        name,
        payload,
        time,
      }));
    },
  }),
];

/** A 429 means that no device got the command, so the caller can safely send it again. */
async function send(
  devices: Device[],
  { application, caller, body }: Input<unknown, NewCommand> & InApplication,
  { commandSender }: Platform,
): Promise<object> {
  const { throttled } = await commandSender.send(homeOf(application), devices, body, {
    source: caller.source,
  });
  if (throttled.length === 0) return OK;
  if (throttled.length < devices.length) return { ...OK, throttledDeviceIds: throttled };
  throw new Refusal(429, 'Too many commands', { 'retry-after': String(THROTTLES.commands.seconds) });
}
