import type { Issuer } from '../../live/sessions/device-access.ts';
import type { Part } from '../base/part.ts';
import type { CommandSender } from '../commands/command-sender.ts';
import type { EventEditor } from '../events/event-editor.ts';
import type { Flows } from '../flows/flows.ts';
import type { Organizations } from '../organizations/organizations.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { DataTables } from '../tables/data-tables.ts';

export class Dashboards implements Part {
  readonly counters = {};

  constructor(
    readonly platform: PlatformBase & {
      organizations: Organizations;
      commandSender: CommandSender;
      eventEditor: EventEditor;
      tables: DataTables;
      flows: Flows;
    },
  ) {}

  /** A view's grants carry live values only, or its viewer could query history at will. */
  historyStart(issuers: Issuer[]): number {
    return issuers.some(({ realm }) => realm.startsWith('dashboard-')) ? Number.POSITIVE_INFINITY : 0;
  }
}
