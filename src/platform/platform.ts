import type { SharedParts } from '../optional/contract.ts';
import type { ScopeRule } from './access/scopes.ts';
import { Removal } from './applications/removal.ts';
import type { Part } from './base/part.ts';
import { CommandSender } from './commands/command-sender.ts';
import { Connections } from './connections/connections.ts';
import { Dashboards } from './dashboards/dashboards.ts';
import { DeviceCache } from './devices/device-cache.ts';
import { DeviceEditor } from './devices/device-editor.ts';
import { EventEditor } from './events/event-editor.ts';
import { Exports } from './exports/exports.ts';
import { Files } from './files/files.ts';
import { FleetOperations } from './fleet-operations/fleet-operations.ts';
import { Flows } from './flows/flows.ts';
import { Links } from './links/links.ts';
import { Organizations } from './organizations/organizations.ts';
import { assembleBase, type PlatformBase } from './platform-base.ts';
import { Recipes } from './recipes/recipes.ts';
import { States } from './state/states.ts';
import { Streams } from './streams/streams.ts';
import { SystemDevices } from './system-devices/system-devices.ts';
import { DataTables } from './tables/data-tables.ts';

/** What the routes work with. */
export interface Platform extends PlatformBase {
  parts: readonly Part[];
  exports: Exports;
  organizations: Organizations;
  states: States;
  connections: Connections;
  commandSender: CommandSender;
  eventEditor: EventEditor;
  streams: Streams;
  systemDevices: SystemDevices;
  deviceCache: DeviceCache;
  deviceEditor: DeviceEditor;
  fleetOperations: FleetOperations;
  recipes: Recipes;
  links: Links;
  tables: DataTables;
  files: Files;
  flows: Flows;
  dashboards: Dashboards;
  removal: Removal;
}

export function assemblePlatform(shared: SharedParts, rules: ScopeRule[]): Platform {
  const parts: Part[] = [];
  return new Assembly(assembleBase(shared, rules), parts)
    .add('deviceCache', (made) => new DeviceCache(made))
    .add('removal', (made) => new Removal(made, parts))
    .add('exports', (made) => new Exports(made))
    .add('organizations', (made) => new Organizations(made))
    .add('states', (made) => new States(made))
    .add('connections', (made) => new Connections(made))
    .add('commandSender', (made) => new CommandSender(made))
    .add('eventEditor', (made) => new EventEditor(made))
    .add('streams', (made) => new Streams(made))
    .add('systemDevices', (made) => new SystemDevices(made))
    .add('deviceEditor', (made) => new DeviceEditor(made))
    .add('fleetOperations', (made) => new FleetOperations(made))
    .add('recipes', (made) => new Recipes(made))
    .add('links', (made) => new Links(made))
    .add('tables', (made) => new DataTables(made))
    .add('files', (made) => new Files(made))
    .add('flows', (made) => new Flows(made))
    .add('dashboards', (made) => new Dashboards(made)).made;
}

/** Each part is given those before it, and its constructor's type says which of them it uses. */
class Assembly<Made extends object> {
  readonly made: Made & { parts: Part[] };

  constructor(made: Made, parts: Part[]) {
    this.made = { ...made, parts };
  }

  /** With `object`, a service that has no use for any member of `Part` fits too. */
  add<Name extends string, Added extends Part & object>(
    name: Name,
    make: (made: Made) => Added,
  ): Assembly<Made & Record<Name, Added>> {
    const part = make(this.made);
    this.made.parts.push(part);
    return new Assembly({ ...this.made, [name]: part } as Made & Record<Name, Added>, this.made.parts);
  }
}
