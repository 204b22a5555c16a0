import type { Tokens } from '../../identity/tokens.ts';
import type { SharedParts } from '../../optional/contract.ts';
import { shardOf } from '../../storage/shards.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import type { Claims } from '../access/callers.ts';
import type { Home } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import type { Exports } from '../exports/exports.ts';
import type { Records } from '../records.ts';

const AT_ONCE = 8;

/** Without a key or a device, the application itself. */
interface Target extends Home {
  keyId?: string;
  deviceId?: string;
}

/** Deletes what other things rest on. One write ends all access. A job, stored before it, clears away the rest. */
export class Removal {
  private readonly jobs: Jobs<Target>;

  constructor(
    private readonly shared: SharedParts,
    private readonly records: Records,
    private readonly tokens: Tokens<Claims>,
    private readonly exports: Exports,
  ) {
    this.jobs = new Jobs(shared.live, 'removal', (target) => this.finish(target));
  }

  async remove(target: Target): Promise<void> {
    await this.jobs.submit(target, () => this.endAccess(target));
  }

  tend(): Promise<void> {
    return this.jobs.resume();
  }

  private endAccess({ orgId, applicationId, keyId, deviceId }: Target): Promise<void> {
    return this.tokens.changeRights(orgId, async () => {
      if (keyId) await this.records.keys.remove(applicationId, keyId);
      else if (deviceId) await this.records.devices.remove(applicationId, deviceId);
      else await this.records.applications.remove(orgId, applicationId);
    });
  }

  private async finish(target: Target): Promise<void> {
    await this.endAccess(target);
    if (target.keyId) await this.tokens.revokeAll(target.keyId);
    else if (target.deviceId) await this.clearDevice(target.deviceId);
    else await this.clearApplication(target.applicationId);
  }

  private async clearDevice(id: string): Promise<void> {
    await this.shared.history.forget(id);
    await this.shared.live.devices.remove(id);
    await this.records.commands.clear(id);
    await this.records.homes.remove(shardOf(id), id);
  }

  private async clearApplication(id: string): Promise<void> {
    const { devices, keys, webhooks, events } = this.records;
    await mapConcurrently(await devices.all(id), AT_ONCE, (device) => this.clearDevice(device.id));
    await mapConcurrently(await keys.all(id), AT_ONCE, (key) => this.tokens.revokeAll(key.id));
    await this.tokens.revokeAll(id);
    for (const resources of [devices, keys, webhooks, events]) await resources.clear(id);
    await this.exports.removeFiles(id);
  }
}
