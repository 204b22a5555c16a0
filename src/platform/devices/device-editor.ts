import { isDeepStrictEqual } from 'node:util';
import { newId } from '../../identity/ids.ts';
import { MAX_DOCUMENT_BYTES } from '../../ports/store.ts';
import { shardOf } from '../../storage/shards.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { groupBy } from '../../support/lists.ts';
import { memoize } from '../../support/memoize.ts';
import { Refusal } from '../../support/refusal.ts';
import { bytesOf } from '../../support/units.ts';
import type { Home } from '../base/home.ts';
import { isRefusal, orRefusal, orThrow } from '../base/outcomes.ts';
import { found } from '../base/replies.ts';
import { newStamps, touched } from '../base/resource-store.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { SystemDevices } from '../system-devices/system-devices.ts';
import type { Device, DeviceFields } from './device.ts';
import type { DeviceCache } from './device-cache.ts';
import { checkRelatives, type FindDevice } from './relatives.ts';

const AT_ONCE = 8;

export interface NewDevice extends DeviceFields {
  id: string;
}

/** May run several times, on its own result too. It throws a `Refusal` for a device that it does not fit. */
export type DeviceEdit = (device: Device) => Device;

interface EditOptions {
  /** Attributes that lose their name but not their history, which the caller moves. */
  renamed?: string[];
  /** For a job. Its repeat cannot see what the first run took away, so history is discarded before the write too. */
  isJob?: boolean;
}

/** `after` is `before` itself if the edit changed nothing. */
export interface Change {
  before: Device;
  after: Device;
}

/** The one place that creates and changes devices, and tells whatever rests on them. */
export class DeviceEditor {
  constructor(
    private readonly platform: PlatformBase & { deviceCache: DeviceCache; systemDevices: SystemDevices },
  ) {}

  async create(home: Home, fields: DeviceFields): Promise<Device> {
    const [outcome] = await this.createMany(home, [{ ...fields, id: newId() }]);
    return orThrow(found(outcome, 'Device'));
  }

  /** Gives each device, or why it was refused. Safe to repeat: a device that exists is given as it is. */
  async createMany(home: Home, wanted: NewDevice[]): Promise<(Device | Refusal)[]> {
    const { orgId, applicationId } = home;
    const { devices, homes, systemDevices } = this.platform;
    const find = this.finder(home);
    const drafts = await mapConcurrently(wanted, AT_ONCE, (fields) =>
      orRefusal(async () => {
        const device = newDevice(fields);
        await checkRelatives(device, undefined, find).catch(async (error: unknown) => {
          // Its gateway or parent may have gone since an earlier attempt created it.
          if (!(await find(device.id))) throw error;
        });
        return withinSize(device);
      }),
    );
    const valid = drafts.filter((draft): draft is Device => !isRefusal(draft));
    await mapConcurrently(byShard(valid), AT_ONCE, ([shard, some]) =>
      homes.putMany(
        shard,
        some.map(({ id }) => ({ key: id, value: { orgId, applicationId } })),
      ),
    );
    await systemDevices.saved(home, valid);
    const added = await devices.addMany(applicationId, valid);
    const unplaced = valid.filter((_, index) => isRefusal(added[index]));
    await mapConcurrently(byShard(unplaced), AT_ONCE, ([shard, some]) =>
      homes.remove(shard, ...some.map(({ id }) => id)),
    );
    const outcomes = new Map(valid.map((draft, index) => [draft, added[index] ?? draft]));
    return drafts.map((draft) => (isRefusal(draft) ? draft : (outcomes.get(draft) ?? draft)));
  }

  async change(home: Home, id: string, edit: DeviceEdit, options?: EditOptions): Promise<Device> {
    const device = await this.platform.devices.get(home.applicationId, id);
    const outcomes = await this.changeMany(home, [device], (stored) => touched(edit(stored)), options);
    return orThrow(found(outcomes.get(id), 'Device')).after;
  }

  /** Edits devices that were just read. One that is refused stops no other, and one that is gone has no outcome. */
  async changeMany(
    home: Home,
    read: Device[],
    edit: DeviceEdit,
    { renamed = [], isJob = false }: EditOptions = {},
  ): Promise<Map<string, Change | Refusal>> {
    const outcomes = new Map<string, Change | Refusal>();
    const find = this.finder(home);
    const planned: Change[] = [];
    await mapConcurrently(read, AT_ONCE, async (before) => {
      const plan = await orRefusal(async () => {
        await checkRelatives(edit(before), before, find);
        return { before, after: edited(before, edit) };
      });
      if (isRefusal(plan) || plan.after === before) outcomes.set(before.id, plan);
      else planned.push(plan);
    });
    if (planned.length === 0) return outcomes;

    const { callers, deviceCache, devices, systemDevices } = this.platform;
    await systemDevices.saved(
      home,
      planned.map(({ after }) => after),
    );
    const apply = (before: Device): Device => {
      try {
        const after = edited(before, edit);
        outcomes.set(before.id, { before, after });
        return after;
      } catch (error) {
        if (!isRefusal(error)) throw error;
        outcomes.set(before.id, error);
        return before;
      }
    };
    const ids = planned.map(({ before }) => before.id);
    if (isJob) await this.discardHistory(planned, renamed);
    // Keys and dashboards choose devices by almost any field, so any edit may narrow somebody's rights.
    await callers.changeRights(home, () =>
      deviceCache.change(() => devices.changeMany(home.applicationId, ids, apply)),
    );
    const made = planned.flatMap((plan) => {
      const outcome = outcomes.get(plan.before.id);
      if (!outcome || isRefusal(outcome)) return [];
      // A write whose answer was lost is met again as its own result.
      return outcome.after === outcome.before ? plan : outcome;
    });
    await this.discardHistory(made, renamed);
    return outcomes;
  }

  private async discardHistory(changes: Change[], renamed: string[]): Promise<void> {
    await mapConcurrently(changes, AT_ONCE, async (change) => {
      const lost = lostAttributes(change).filter((name) => !renamed.includes(name));
      if (lost.length > 0) await this.platform.history.forgetKeys(change.after.id, lost);
    });
  }

  private finder({ applicationId }: Home): FindDevice {
    return memoize((id) => this.platform.devices.find(applicationId, id));
  }
}

function newDevice({ tags = [], attributes = [], deviceClass = 'standalone', ...fields }: NewDevice): Device {
  return { ...newStamps(), ...fields, tags, attributes, deviceClass, connectionInfo: { connected: null } };
}

function edited(before: Device, edit: DeviceEdit): Device {
  const { gatewayId, ...rest } = edit(before);
  const after = rest.deviceClass === 'peripheral' && gatewayId ? { ...rest, gatewayId } : rest;
  return isDeepStrictEqual(before, after) ? before : withinSize(touched(after));
}

/** Storage would refuse the whole batch. */
function withinSize(device: Device): Device {
  if (bytesOf(device) <= MAX_DOCUMENT_BYTES) return device;
  throw new Refusal(413, `A device is limited to ${MAX_DOCUMENT_BYTES / 1024} KB`);
}

function lostAttributes({ before, after }: Change): string[] {
  const types = new Map(after.attributes.map(({ name, dataType }) => [name, dataType]));
  return before.attributes
    .filter(({ name, dataType }) => types.get(name) !== dataType)
    .map(({ name }) => name);
}

function byShard(devices: Device[]): Map<string, Device[]> {
  return groupBy(devices, ({ id }) => shardOf(id));
}
