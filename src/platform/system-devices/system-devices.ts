import type { Part } from '../base/part.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { States } from '../state/states.ts';

export class SystemDevices implements Part {
  readonly counters = {};

  constructor(readonly platform: PlatformBase & { states: States }) {}
}
