import type { Part } from '../base/part.ts';
import type { CommandSender } from '../commands/command-sender.ts';
import type { EventEditor } from '../events/event-editor.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { States } from '../state/states.ts';
import type { DataTables } from '../tables/data-tables.ts';

export class Flows implements Part {
  readonly counters = {};

  constructor(
    readonly platform: PlatformBase & {
      states: States;
      commandSender: CommandSender;
      eventEditor: EventEditor;
      tables: DataTables;
    },
  ) {}
}
