import type { Part } from '../base/part.ts';
import type { DeviceEditor } from '../devices/device-editor.ts';
import type { Exports } from '../exports/exports.ts';
import type { PlatformBase } from '../platform-base.ts';

export class Recipes implements Part {
  readonly counters = {};

  constructor(readonly platform: PlatformBase & { deviceEditor: DeviceEditor; exports: Exports }) {}
}
