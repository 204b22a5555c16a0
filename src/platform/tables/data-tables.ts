import type { Part } from '../base/part.ts';
import type { Exports } from '../exports/exports.ts';
import type { PlatformBase } from '../platform-base.ts';

export class DataTables implements Part {
  readonly counters = {};

  constructor(readonly platform: PlatformBase & { exports: Exports }) {}
}
