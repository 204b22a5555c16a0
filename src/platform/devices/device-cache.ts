import { LRUCache } from 'lru-cache';
import type { Revisions } from '../../live/sessions/change-marker.ts';
import { bytesOf } from '../../support/units.ts';
import type { Part } from '../base/part.ts';
import { RevisionCache } from '../base/revision-cache.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { Device } from './device.ts';

const MAX_MEGABYTES = 16;

/** A device's connection changes all the time, and raises no revision. */
export type CachedDevice = Omit<Device, 'connectionInfo'>;
type Known = LRUCache<string, CachedDevice>;

/** The devices that the trigger has met, as they were last saved. */
export class DeviceCache implements Part {
  private readonly revisions: RevisionCache<Known>;
  private readonly beforeAnyChange = newCache();

  constructor(private readonly platform: PlatformBase) {
    this.revisions = new RevisionCache(platform.live, 'devices', async () => newCache());
  }

  /** Those of the devices that exist. Only the ones not met since the last change are read. */
  async some(
    applicationId: string,
    ids: Iterable<string>,
    at: Revisions,
  ): Promise<Map<string, CachedDevice>> {
    const known = (await this.revisions.at(at)) ?? this.beforeAnyChange;
    const found = new Map<string, CachedDevice>();
    const missing: string[] = [];
    for (const id of ids) {
      const device = known.get(applicationId + id);
      if (device) found.set(id, device);
      else missing.push(id);
    }
    if (missing.length === 0) return found;
    for (const device of await this.platform.devices.some(applicationId, missing)) {
      known.set(applicationId + device.id, device);
      found.set(device.id, device);
    }
    return found;
  }

  /** Wraps the editing or removing of devices. Creating one needs no such thing, as absence is not remembered. */
  change<Result>(store: () => Promise<Result>): Promise<Result> {
    return this.revisions.change(store);
  }

  tend(): Promise<void> {
    return this.revisions.raiseOverdue();
  }
}

function newCache(): Known {
  return new LRUCache<string, CachedDevice>({
    maxSize: MAX_MEGABYTES * 2 ** 20,
    sizeCalculation: (device) => bytesOf(device),
  });
}
