import { isId } from '../../../identity/ids.ts';
import { memoize } from '../../../support/memoize.ts';
import { filterInSlices } from '../../base/filter-in-slices.ts';
import type { ResourceStore } from '../../base/resource-store.ts';
import type { Device } from '../../devices/device.ts';
import { type Selector, selectedBy } from '../../devices/selection.ts';

/** One application's devices, each read once however many blocks select it. */
export class DeviceFinder {
  private everyDevice: Promise<Device[]> | undefined;
  private readonly named = memoize((ids) => this.devices.some(this.applicationId, ids ? ids.split(',') : []));

  constructor(
    private readonly devices: ResourceStore<Device>,
    private readonly applicationId: string,
  ) {}

  all(): Promise<Device[]> {
    this.everyDevice ??= this.devices.all(this.applicationId);
    return this.everyDevice;
  }

  /** Unlike the API's selectors, one that gives nothing selects nothing. */
  async select({ deviceIds = [], deviceTags = [], deviceQuery }: Selector): Promise<Device[]> {
    if (deviceTags.length === 0 && !deviceQuery) return this.named(deviceIds.filter(isId).join(','));
    const all = await this.all();
    return filterInSlices(all, selectedBy({ deviceIds, deviceTags, deviceQuery }, all));
  }
}

export type DeviceFinders = (applicationId: string) => DeviceFinder;

export function newFinders(devices: ResourceStore<Device>): DeviceFinders {
  return memoize((applicationId) => new DeviceFinder(devices, applicationId));
}
