import type { Part } from '../base/part.ts';
import type { Connections } from '../connections/connections.ts';
import type { DeviceEditor } from '../devices/device-editor.ts';
import type { Exports } from '../exports/exports.ts';
import type { PlatformBase } from '../platform-base.ts';

export class FleetOperations implements Part {
  readonly counters = {};

  constructor(
    readonly platform: PlatformBase & {
      deviceEditor: DeviceEditor;
      connections: Connections;
      exports: Exports;
    },
  ) {}
}
