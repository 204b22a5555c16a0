import { validate } from '../../http/input.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { THROTTLES } from '../access/throttles.ts';
import type { Cause } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import { stampsAt } from '../base/journal.ts';
import { Once } from '../base/once.ts';
import type { Part } from '../base/part.ts';
import { timeOrNow } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import type { PlatformBase } from '../platform-base.ts';
import { type Command, commandFields, type NewCommand } from './command.ts';

const AT_ONCE = 16;

export interface SentCommand {
  /** The devices that were over their limit, and did not get it. */
  throttled: string[];
}

export class CommandSender implements Part {
  readonly counters = {};
  /** Keeps the command's time. */
  private readonly once: Once<number, SentCommand>;

  constructor(private readonly platform: PlatformBase) {
    this.once = new Once(platform.live.store, 'command');
  }

  /** A name or payload that the route would refuse is a 400 `Refusal` here too. */
  async send(
    home: Home,
    devices: readonly Pick<Device, 'id'>[],
    { name, payload, time }: NewCommand,
    cause: Cause,
  ): Promise<SentCommand> {
    validate(commandFields, { name, payload });
    const deviceIds = [...new Set(devices.map(({ id }) => id))];
    return this.once.run(cause.id, timeOrNow(time), (firstTime) =>
      this.deliver(home, deviceIds, { ...stampsAt(firstTime, cause.id), name, payload }, cause),
    );
  }

  private async deliver(
    home: Home,
    deviceIds: string[],
    command: Command,
    cause: Cause,
  ): Promise<SentCommand> {
    const { commands, activity } = this.platform;
    const throttled: string[] = [];
    const added: string[] = [];
    try {
      await mapConcurrently(deviceIds, AT_ONCE, async (deviceId) => {
        if (!(await this.admits(deviceId))) throttled.push(deviceId);
        else if (await commands.addOnce(deviceId, command)) added.push(deviceId);
      });
    } finally {
      // Only the call that stores a command announces it, so it does even if another device's write failed.
      if (added.length > 0) {
        await activity.commands.announce({ home, cause, deviceIds: added, command });
      }
    }
    return { throttled: throttled.sort() };
  }

  private async admits(deviceId: string): Promise<boolean> {
    try {
      await this.platform.live.rateLimiter.take(THROTTLES.commands, deviceId);
      return true;
    } catch (error) {
      if (error instanceof Refusal && error.status === 429) return false;
      throw error;
    }
  }
}
