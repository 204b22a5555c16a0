import type { SharedParts } from '../optional/contract.ts';
import type { ScopeRule } from './access/scopes.ts';
import { Removal } from './applications/removal.ts';
import type { Part } from './base/part.ts';
import { CommandSender } from './commands/command-sender.ts';
import { Connections } from './connections/connections.ts';
import { Dashboards } from './dashboards/dashboards.ts';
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
  const base = assembleBase(shared, rules);
  const parts: Part[] = [];
  const add = <Added extends Part>(part: Added): Added => {
    parts.push(part);
    return part;
  };
  const removal = add(new Removal(base, parts));
  const exports = add(new Exports(base));
  const organizations = add(new Organizations(base));
  const states = add(new States(base));
  const connections = add(new Connections(base));
  const commandSender = add(new CommandSender(base));
  const eventEditor = add(new EventEditor(base));
  const streams = add(new Streams(base));
  const systemDevices = add(new SystemDevices({ ...base, states }));
  const deviceEditor = add(new DeviceEditor({ ...base, removal, systemDevices }));
  const fleetOperations = add(new FleetOperations({ ...base, deviceEditor, connections, exports }));
  const recipes = add(new Recipes({ ...base, deviceEditor, exports }));
  const links = add(new Links({ ...base, recipes, connections }));
  const tables = add(new DataTables({ ...base, exports }));
  const files = add(new Files(base));
  const flows = add(new Flows({ ...base, states, commandSender, eventEditor, tables }));
  const dashboards = add(
    new Dashboards({ ...base, organizations, commandSender, eventEditor, tables, flows }),
  );
  return {
    ...base,
    parts,
    exports,
    organizations,
    states,
    connections,
    commandSender,
    eventEditor,
    streams,
    systemDevices,
    deviceEditor,
    fleetOperations,
    recipes,
    links,
    tables,
    files,
    flows,
    dashboards,
    removal,
  };
}
