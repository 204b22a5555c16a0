import { shardOf } from '../../storage/shards.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import type { Home } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import type { Part } from '../base/part.ts';
import type { DeviceCache } from '../devices/device-cache.ts';
import type { PlatformBase } from '../platform-base.ts';

const AT_ONCE = 8;

/** Without a key or a device, the application itself. */
interface Target extends Home {
  keyId?: string;
  deviceId?: string;
}

/** Deletes what other things rest on. One write ends all access. A job, stored before it, clears away the rest. */
export class Removal implements Part {
  private readonly jobs: Jobs<Target>;

  constructor(
    private readonly platform: PlatformBase & { deviceCache: DeviceCache },
    private readonly parts: readonly Part[],
  ) {
    this.jobs = new Jobs(platform.live, 'removal', (target) => this.finish(target));
  }

  async remove(target: Target): Promise<void> {
    await this.jobs.submit(target, () => this.endAccess(target));
  }

  tend(): Promise<void> {
    return this.jobs.resume();
  }

  private endAccess({ keyId, deviceId, ...home }: Target): Promise<void> {
    const { callers, keys, devices, deviceCache, applications } = this.platform;
    return callers.changeRights(home, async () => {
      if (keyId) await keys.remove(home.applicationId, keyId);
      else if (deviceId) await deviceCache.change(() => devices.remove(home.applicationId, deviceId));
      else await applications.remove(home.orgId, home.applicationId);
    });
  }

  private async finish(target: Target): Promise<void> {
    await this.endAccess(target);
    const { keyId, deviceId, ...home } = target;
    if (keyId) await this.platform.tokens.revokeAll(keyId);
    else if (deviceId) await this.removeDevice(home, deviceId);
    else await this.removeApplication(home);
  }

  async removeDevice(home: Home, id: string): Promise<void> {
    const { history, live, commands, homes } = this.platform;
    for (const part of this.parts) await part.clearDevice?.(home, id);
    await history.forget(id);
    await live.devices.remove(id);
    await commands.clear(id);
    await homes.remove(shardOf(id), id);
  }

  private async removeApplication(home: Home): Promise<void> {
    const { devices, keys, webhooks, events, tokens } = this.platform;
    const id = home.applicationId;
    for (const part of this.parts) await part.clearApplication?.(home);
    await mapConcurrently(await devices.all(id), AT_ONCE, (device) => this.removeDevice(home, device.id));
    await mapConcurrently(await keys.all(id), AT_ONCE, (key) => tokens.revokeAll(key.id));
    await tokens.revokeAll(id);
    for (const resources of [devices, keys, webhooks, events]) await resources.clear(id);
  }
}
