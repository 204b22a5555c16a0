import { startAzurite } from './azurite.ts';
import type { DataFolder } from './data-folder.ts';
import { EventHub } from './event-hub/event-hub.ts';
import type { PartitionState } from './event-hub/partition.ts';
import { startEventHubs } from './event-hub/server.ts';
import { Registry, type RegistryState } from './iot-hub/registry.ts';
import { type LocalIotHub, startIotHub } from './iot-hub/server.ts';
import { ifFree } from './loopback.ts';
import { type LocalOutbox, startOutbox } from './outbox/server.ts';
import type { Teardown } from './teardown.ts';
import { type LocalWebPubSub, startWebPubSub } from './web-pubsub/server.ts';

export interface StandIns {
  eventHub: EventHub;
  /** Used only if `INGEST_HUB_CONNECTION` is set to `ingestConnectionString`. */
  ingestHub: EventHub;
  webPubSub: LocalWebPubSub;
  iotHub: LocalIotHub;
  outbox: LocalOutbox;
  /** The settings that lead the app to them. */
  settings: Record<string, string>;
  ingestConnectionString: string;
}

interface Saved {
  hubs: Record<string, PartitionState[]>;
  devices: RegistryState;
  /** False for the saves made while running, after which more events may have been numbered. */
  isFinal: boolean;
}

const SAVE_EVERY_MS = 5000;
/** Saving a larger backlog would hold up the work on it, so that waits for the stop. */
const MAX_EVENTS_SAVED_RUNNING = 5000;
const NUMBERS_SKIPPED_AFTER_CRASH = 1e9;

/** Starts what stands in for each Azure service, on the ports of the last run where they are free. */
export async function startStandIns(
  folder: DataFolder,
  teardown: Teardown,
  onCrash: () => void,
): Promise<StandIns> {
  const key = folder.keys.services;
  const lastPorts = folder.read<Record<string, number>>('ports') ?? {};
  const portFor = (name: string): Promise<number> =>
    lastPorts[name] ? ifFree(lastPorts[name]) : Promise.resolve(0);
  const { hubs, registry } = restore(folder, teardown);
  const [eventHub, ingestHub] = hubs;

  const storagePorts = {
    blob: await portFor('blob'),
    queue: await portFor('queue'),
    table: await portFor('table'),
  };
  const storage = teardown.add(
    await startAzurite({ ports: storagePorts, key, directory: folder.path('storage'), onCrash }),
  );
  const webPubSub = teardown.add(await startWebPubSub({ port: await portFor('webPubSub'), accessKey: key }));
  const eventHubs = teardown.add(await startEventHubs({ port: await portFor('eventHubs'), key, hubs }));
  const iotHub = teardown.add(await startIotHub({ port: await portFor('iotHub'), key, registry }));
  const outbox = teardown.add(await startOutbox({ key, directory: folder.path('outbox') }));
  folder.write('ports', {
    ...storage.ports,
    webPubSub: webPubSub.port,
    eventHubs: eventHubs.port,
    iotHub: iotHub.port,
  });

  return {
    eventHub,
    ingestHub,
    webPubSub,
    iotHub,
    outbox,
    ingestConnectionString: eventHubs.connectionString(ingestHub),
    settings: {
      STORAGE_CONNECTION_STRING: storage.connectionString,
      WEB_PUBSUB_CONNECTION_STRING: webPubSub.connectionString,
      EVENT_HUB_CONNECTION: eventHubs.connectionString(eventHub),
      IOT_HUB_CONNECTION_STRING: iotHub.connectionString,
      ...outbox.settings,
    },
  };
}

/** The events and devices of the last run, which are saved again from now on. */
function restore(folder: DataFolder, teardown: Teardown): { hubs: [EventHub, EventHub]; registry: Registry } {
  const saved = folder.read<Saved>('hubs');
  const hubs: [EventHub, EventHub] = [
    new EventHub('events', saved?.hubs.events),
    new EventHub('ingest', saved?.hubs.ingest),
  ];
  const partitions = hubs.flatMap((hub) => hub.partitions);
  // Clients drop an event whose number they have seen, so none may be given out twice.
  if (saved && !saved.isFinal)
    for (const partition of partitions) partition.next += NUMBERS_SKIPPED_AFTER_CRASH;
  const registry = new Registry(hubs[0].publish, saved?.devices);

  const save = (isFinal: boolean): void => {
    const states = hubs.map(({ name, partitions }) => [
      name,
      partitions.map((partition) => partition.toState()),
    ]);
    folder.write('hubs', {
      hubs: Object.fromEntries(states),
      devices: registry.toState(),
      isFinal,
    } satisfies Saved);
  };
  save(false);
  const saving = setInterval(() => {
    if (partitions.reduce((sum, { waiting }) => sum + waiting, 0) <= MAX_EVENTS_SAVED_RUNNING) save(false);
  }, SAVE_EVERY_MS);
  teardown.defer(() => {
    clearInterval(saving);
    save(true);
  });
  return { hubs, registry };
}
