import { lapseTime } from '../../live/devices/connection-rules.ts';
import { IotHubError } from '../../ports/iot-hub.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { groupBy } from '../../support/lists.ts';
import type { Connections } from '../connections/connections.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Link } from './link.ts';
import { causeOf } from './linked-events.ts';

const AT_ONCE = 4;
/** For each of two steps. Users' twin reads share IoT Hub's quota, and the timer has other work. */
const PER_TURN = { devices: 1000, hubReads: 300, milliseconds: 10_000 };

/** Brings over the connection states that no event tells of: one from before the link, and silence. */
export class LinkedConnections {
  constructor(private readonly platform: PlatformBase & { connections: Connections }) {}

  /** What the turn has no room for is left to the next. */
  async align(links: Link[]): Promise<void> {
    // Read first, so that a change between the two reads is at worst told twice. The next turn mends a later one.
    const devices = await mapConcurrently(
      groupBy(links, ({ home }) => home.applicationId),
      AT_ONCE,
      ([applicationId, some]) =>
        this.platform.devices.some(
          applicationId,
          some.map(({ deviceId }) => deviceId),
        ),
    );
    const byId = new Map(devices.flat().map((device) => [device.id, device]));
    const states = await this.hubStates(links.map(({ hubDeviceId }) => hubDeviceId));
    const outdated = links.flatMap(({ hubDeviceId, deviceId, home }) => {
      const [connected, device] = [states.get(hubDeviceId), byId.get(deviceId)];
      if (!device || connected === undefined || device.connectionInfo.connected === Number(connected))
        return [];
      return { status: { home, deviceId, connected, details: {} }, cause: causeOf(device) };
    });
    await inOneTurn(outdated.slice(0, PER_TURN.devices), ({ status, cause }) =>
      this.platform.connections.setStatus(status, cause),
    );
  }

  /** Nothing will say so otherwise, once the link is gone. */
  async disconnect({ home, deviceId }: Link): Promise<void> {
    const device = await this.platform.devices.find(home.applicationId, deviceId);
    if (device?.connectionInfo.connected !== 1) return;
    const details = { disconnectReason: 'Unlinked' };
    await this.platform.connections.setStatus({ home, deviceId, connected: false, details }, causeOf(device));
  }

  private async hubStates(hubDeviceIds: string[]): Promise<Map<string, boolean>> {
    const { devices, connections, settings, metrics, iotHub } = this.platform.live;
    const states = new Map<string, boolean>();
    const lapsed: { deviceId: string; at: number }[] = [];
    for (const [deviceId, { connection }] of await devices.getMany(hubDeviceIds)) {
      if (!connection) continue;
      const at = lapseTime(connection, settings);
      if (at <= Date.now()) lapsed.push({ deviceId, at });
      else states.set(deviceId, connection.connected);
    }
    const due = lapsed.sort((a, b) => a.at - b.at).slice(0, iotHub ? PER_TURN.hubReads : PER_TURN.devices);
    await inOneTurn(due, async ({ deviceId }) => {
      try {
        const state = await connections.stateOf(deviceId);
        if (state) states.set(deviceId, state.connected);
      } catch (error) {
        if (!(error instanceof IotHubError)) throw error;
        metrics.skip('connectionCheckFailed', { deviceId, error: error.message });
      }
    });
    return states;
  }
}

async function inOneTurn<Item>(items: Item[], work: (item: Item) => Promise<void>): Promise<void> {
  const endsAt = Date.now() + PER_TURN.milliseconds;
  await mapConcurrently(items, AT_ONCE, async (item) => Date.now() < endsAt && work(item));
}
