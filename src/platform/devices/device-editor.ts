import type { Removal } from '../applications/removal.ts';
import type { Part } from '../base/part.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { SystemDevices } from '../system-devices/system-devices.ts';

export class DeviceEditor implements Part {
  readonly counters = {};

  constructor(readonly platform: PlatformBase & { removal: Removal; systemDevices: SystemDevices }) {}
}
