import * as z from 'zod';
import { OR_DEVICE, reads, writes } from '../access/scopes.ts';
import { homeOf } from '../base/home.ts';
import { OK } from '../base/replies.ts';
import { applicationRoute, type Route } from '../base/route.ts';
import { readTime, type TimeForm, timeForm } from '../base/times.ts';
import { reachedDevice, representedDevice } from '../devices/reach.ts';
import { recentEntries, recentQuery } from '../state/recent.ts';
import { connectionTimesOf } from './connection.ts';

const details = {
  ipAddress: z.string().max(255).optional(),
  disconnectReason: z.string().max(1024).optional(),
  messagesFromClient: z.number().optional(),
  messagesToClient: z.number().optional(),
};

export const connectionRoutes: Route[] = [
  applicationRoute({
    method: 'POST',
    path: '/devices/{deviceId}/setConnectionStatus',
    summary: 'Say whether a device is connected',
    rule: writes('device.setConnectionStatus', OR_DEVICE),
    body: z.strictObject({
      status: z.enum(['connected', 'disconnected']),
      connectedAt: timeForm.optional(),
      disconnectedAt: timeForm.optional(),
      ...details,
    }),
    async handle(input, platform) {
      const { body, application, caller } = input;
      const device = await representedDevice(input, platform);
      const connected = body.status === 'connected';
      const knownStart = connected ? undefined : connectionTimesOf(device).connectedAt;
      const connectedAt = pastTime(body.connectedAt ?? knownStart);
      await platform.connections.setStatus(
        {
          home: homeOf(application),
          deviceId: device.id,
          connected,
          statedTime: connected ? connectedAt : pastTime(body.disconnectedAt),
          details: {
            address: body.ipAddress,
            connectedAt,
            disconnectReason: body.disconnectReason,
            messagesFromDevice: body.messagesFromClient,
            messagesToDevice: body.messagesToClient,
          },
        },
        { source: caller.source },
      );
      return OK;
    },
  }),
  applicationRoute({
    method: 'GET',
    path: '/devices/{deviceId}/logs',
    summary: "Read a device's connection log",
    rule: reads('device.getLogEntries', OR_DEVICE),
    query: recentQuery,
    reply: z.array(z.object({ connected: z.literal([0, 1]), time: z.string(), ...details })),
    async handle(input, platform) {
      const device = await reachedDevice(input, platform);
      return recentEntries(
        platform.connections.log,
        device.id,
        input.query,
        ({ id: _id, lastUpdated: _lastUpdated, creationDate: time, ...entry }) => ({ ...entry, time }),
      );
    },
  }),
];

/** An entry in the future would be missing from the log until then. */
function pastTime(form: TimeForm | undefined): number | undefined {
  const time = readTime(form);
  return time === undefined ? undefined : Math.min(time, Date.now());
}
