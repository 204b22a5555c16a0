import { validate } from '../../http/input.ts';
import { finishAll, mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { THROTTLES } from '../access/throttles.ts';
import type { Cause } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import { stampsAt } from '../base/journal.ts';
import { Once } from '../base/once.ts';
import { timeOrNow } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import type { PlatformBase } from '../platform-base.ts';
import { Feeds } from '../streams/feeds.ts';
import { type Command, commandFields, type NewCommand } from './command.ts';

const AT_ONCE = 16;

export interface SentCommand {
  /** The devices that were over their limit, and did not get it. */
  throttled: string[];
}

export class CommandSender {
  /** Keeps the command's time. */
  private readonly once: Once<number, SentCommand>;
  private readonly feeds: Feeds;

  constructor(private readonly platform: PlatformBase) {
    this.once = new Once(platform.live.store, 'command');
    this.feeds = new Feeds(platform.live, 'command');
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
    const stored: string[] = [];
    const added: string[] = [];
    try {
      await mapConcurrently(deviceIds, AT_ONCE, async (deviceId) => {
        if (!(await this.admits(deviceId))) return void throttled.push(deviceId);
        if (await commands.addOnce(deviceId, command)) added.push(deviceId);
        stored.push(deviceId);
      });
    } finally {
      // Only the call that stores a command announces it, so it does even if another device's write failed.
      await finishAll([
        added.length > 0 && activity.commands.announce({ home, cause, deviceIds: added, command }),
        this.stream(home, stored, command),
      ]);
    }
    return { throttled: throttled.sort() };
  }

  /** Unlike the announcement it may be repeated, so a stream misses nothing after an attempt that broke off. */
  private stream({ applicationId }: Home, deviceIds: string[], command: Command): Promise<void> {
    const { id, name, payload, creationDate: time } = command;
    const messages = [{ id, data: { time, name, payload } }];
    return this.feeds.append(applicationId, new Map(deviceIds.map((deviceId) => [deviceId, messages])));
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
