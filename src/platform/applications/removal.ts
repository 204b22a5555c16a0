import { Collection } from '../../storage/collection.ts';
import { shardOf } from '../../storage/shards.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { chunk } from '../../support/lists.ts';
import { DAY_MS } from '../../support/units.ts';
import type { Home } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import type { Part } from '../base/part.ts';
import type { DeviceCache } from '../devices/device-cache.ts';
import type { PlatformBase } from '../platform-base.ts';

const AT_ONCE = 8;
const BATCH = 250;
/** Far longer than the attempts of a job take. */
const REMEMBERED_MS = 7 * DAY_MS;

/** Without a key or a device, the application itself. */
interface Target extends Home {
  keyId?: string;
  deviceId?: string;
}

/** Deletes what other things rest on. One write ends all access. A job, stored before it, clears away the rest. */
export class Removal implements Part {
  private readonly jobs: Jobs<Target>;
  /** By application, when each device or key was deleted. */
  private readonly deletions: Collection<number>;

  constructor(
    private readonly platform: PlatformBase & { deviceCache: DeviceCache },
    private readonly parts: readonly Part[],
  ) {
    this.jobs = new Jobs(platform.live, 'removal', (target) => this.finish(target));
    this.deletions = new Collection(platform.live.store, 'platformdeletions', {
      expiresAt: (at) => at + REMEMBERED_MS,
    });
  }

  async remove(target: Target): Promise<void> {
    await this.jobs.submit(target, () => this.endAccess(target));
  }

  /** For a caller that is a job itself. All lose their access in one step, before the slower clearing away begins. */
  async removeDevices(home: Home, ids: readonly string[]): Promise<void> {
    if (ids.length === 0) return;
    await this.platform.callers.changeRights(home, () => this.unlistDevices(home, ids));
    await this.clearDevices(home, ids);
  }

  /** Those of the devices or keys that were deleted lately, which a repeated creation must not bring back. */
  async deletedAmong({ applicationId }: Home, ids: string[]): Promise<Set<string>> {
    return new Set((await this.deletions.getMany(applicationId, ids)).keys());
  }

  resumeJobs(): Promise<void> {
    return this.jobs.resume();
  }

  private endAccess({ keyId, deviceId, ...home }: Target): Promise<void> {
    const { callers, applications } = this.platform;
    return callers.changeRights(home, async () => {
      if (keyId) await this.unlistKey(home, keyId);
      else if (deviceId) await this.unlistDevices(home, [deviceId]);
      else await applications.remove(home.orgId, home.applicationId);
    });
  }

  private async unlistKey(home: Home, id: string): Promise<void> {
    await this.noteDeleted(home, [id]);
    await this.platform.keys.remove(home.applicationId, id);
  }

  private async unlistDevices(home: Home, ids: readonly string[]): Promise<void> {
    const { devices, deviceCache } = this.platform;
    await this.noteDeleted(home, ids);
    await deviceCache.change(() => devices.remove(home.applicationId, ...ids));
  }

  private noteDeleted({ applicationId }: Home, ids: readonly string[]): Promise<void> {
    return this.deletions.putMany(
      applicationId,
      ids.map((key) => ({ key, value: Date.now() })),
    );
  }

  private async finish(target: Target): Promise<void> {
    await this.endAccess(target);
    const { keyId, deviceId, ...home } = target;
    if (keyId) await this.platform.tokens.revokeAll(keyId);
    else if (deviceId) await this.clearDevices(home, [deviceId]);
    else await this.removeApplication(home);
  }

  private async clearDevices(home: Home, ids: readonly string[]): Promise<void> {
    const { history, live, commands, homes } = this.platform;
    await mapConcurrently(ids, AT_ONCE, async (id) => {
      for (const part of this.parts) await part.clearDevice?.(home, id);
      await history.forget(id);
      await live.devices.remove(id);
      await commands.clear(id);
      await homes.remove(shardOf(id), id);
    });
  }

  private async removeApplication(home: Home): Promise<void> {
    const { devices, keys, webhooks, events, tokens } = this.platform;
    const id = home.applicationId;
    for (const part of this.parts) await part.clearApplication?.(home);
    // A bulk creation may still add some. Each batch is unlisted when done, so a repeat goes on from there.
    for (let left = await devices.all(id); left.length > 0; left = await devices.all(id)) {
      for (const batch of chunk(
        left.map((device) => device.id),
        BATCH,
      )) {
        await this.clearDevices(home, batch);
        await devices.remove(id, ...batch);
      }
    }
    await mapConcurrently(await keys.all(id), AT_ONCE, (key) => tokens.revokeAll(key.id));
    await tokens.revokeAll(id);
    for (const resources of [devices, keys, webhooks, events, this.deletions]) await resources.clear(id);
  }
}
