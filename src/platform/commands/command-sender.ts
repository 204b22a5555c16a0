import type { Part } from '../base/part.ts';
import type { PlatformBase } from '../platform-base.ts';

export class CommandSender implements Part {
  readonly counters = {};

  constructor(readonly platform: PlatformBase) {}
}
