import { join } from 'node:path';
import { BATCH_SIZE_SETTING, parseSettings, readSettings, type Settings } from '../settings/settings.ts';
import { type ApiServer, startApiServer } from './api-server.ts';
import { DataFolder } from './data-folder.ts';
import { Host, type HostOptions } from './host/host.ts';
import { ifFree, LOOPBACK, noProxyFor } from './loopback.ts';
import { startRuuviGateway } from './simulator/ruuvi-gateway.ts';
import { startSimulator } from './simulator/simulator.ts';
import { type StandIns, startStandIns } from './stand-ins.ts';
import { Teardown } from './teardown.ts';

type Environment = Record<string, string | undefined>;

export interface RuntimeOptions
  extends Pick<HostOptions, 'httpInstances' | 'triggerInstances' | 'queueInstances' | 'nodeFlags' | 'print'> {
  /** The folder with the built `dist`. */
  packageDir: string;
  /** The app to run, if not the one in `packageDir`. */
  appDir?: string;
  port: number;
  dataDir: string;
  simulator: boolean;
  /** Settings here come before the runtime's own. */
  env: Environment;
  /** Further settings, for a test that puts something between the app and a stand-in. */
  reroute?(standIns: StandIns): Promise<Environment>;
  /** Storage has ended by itself, and the runtime cannot go on. */
  onCrash(): void;
}

/** What `endpoints.json` holds. */
export interface Endpoints {
  url: string;
  sharedAccessKey: string;
  connectionString: string;
  eventHubConnectionString: string;
  iotHubConnectionString: string;
}

export interface Runtime extends StandIns {
  endpoints: Endpoints;
  host: Host;
  /** Saves state, and resolves when every child process has ended. */
  stop(): Promise<void>;
}

/** The built app on a local host, with a stand-in for each Azure service. A failure's message is one line. */
export async function startRuntime(options: RuntimeOptions): Promise<Runtime> {
  // Before anything is started, so that a bad setting is refused at once.
  parseSettings(options.env);
  const teardown = new Teardown();
  try {
    return await start(options, teardown);
  } catch (error) {
    await teardown.run();
    throw error;
  }
}

async function start(options: RuntimeOptions, teardown: Teardown): Promise<Runtime> {
  const { api, folder } = await claim(options, teardown);
  const { url } = api;
  const standIns = await startStandIns(folder, teardown, options.onCrash);
  const env = {
    PRIMARY_ADMIN_SECRET: folder.keys.admin,
    ACCOUNTS_ENABLED: 'true',
    PLATFORM_ENABLED: 'true',
    PLATFORM_TICK_SECONDS: '2',
    PLATFORM_PRIVATE_CALLBACK_HOSTS: `${LOOPBACK},localhost`,
    PLATFORM_PRIVATE_WORKFLOW_HOSTS: `${LOOPBACK},localhost`,
    ...standIns.settings,
    // As the template does.
    ...(parseSettings(options.env).SKIP_UNREADABLE_EVENTS && { [BATCH_SIZE_SETTING]: '1' }),
    ...options.env,
    NO_PROXY: noProxyFor(options.env),
    ...(await options.reroute?.(standIns)),
  };
  const settings = readSettings(env);
  requireLocalHubs(settings, standIns);

  const { packageDir, appDir = packageDir } = options;
  const workerPath = join(packageDir, 'dist/local/worker.js');
  // Spelled as browsers send them, which is how the template gives them to the platform.
  const allowedOrigins = settings.ALLOWED_ORIGINS.map((origin) => origin.replace(/\/$/, '').toLowerCase());
  const host = new Host({ ...options, env, appDir, workerPath, allowedOrigins });
  teardown.defer(() => host.stop());
  api.answerWith(await host.start([standIns.eventHub, standIns.ingestHub]));
  // Closed before the host stops, or callers would get errors from instances that are going.
  teardown.add(api);
  if (options.simulator) {
    teardown.defer(startSimulator(standIns.iotHub.registry, settings));
  }

  const sharedAccessKey = settings.PRIMARY_ADMIN_SECRET ?? settings.SECONDARY_ADMIN_SECRET ?? '';
  if (options.simulator && settings.ACCOUNTS_ENABLED) teardown.defer(startRuuviGateway(url, sharedAccessKey));
  const endpoints: Endpoints = {
    url,
    sharedAccessKey,
    connectionString: `Endpoint=${url};SharedAccessKey=${sharedAccessKey}`,
    eventHubConnectionString: settings.EVENT_HUB_CONNECTION ?? '',
    iotHubConnectionString: standIns.iotHub.ownerConnectionString,
  };
  folder.write('endpoints', endpoints);
  return { ...standIns, endpoints, host, stop: teardown.run };
}

/** A port that was asked for is tried first, so that a second `npm start` hears of that and leaves no folder. */
async function claim(
  { port, dataDir }: RuntimeOptions,
  teardown: Teardown,
): Promise<{ api: ApiServer; folder: DataFolder }> {
  const fixed = port === 0 ? undefined : teardown.add(await startApiServer(port));
  const folder = teardown.add(await DataFolder.open(dataDir));
  if (fixed) return { api: fixed, folder };
  // The same free port as last time, so that open pages and links in mail keep working.
  const api = teardown.add(await startApiServer(await ifFree(folder.read<number>('api-port'))));
  folder.write('api-port', api.port);
  return { api, folder };
}

/** The host reads the stand-ins directly, so with any other hub it would wait for events in the wrong place. */
function requireLocalHubs(settings: Settings, standIns: StandIns): void {
  const local = [undefined, standIns.settings.EVENT_HUB_CONNECTION, standIns.ingestConnectionString];
  for (const name of ['EVENT_HUB_CONNECTION', 'INGEST_HUB_CONNECTION'] as const) {
    if (!local.includes(settings[name]))
      throw new Error(`${name} is not the local Event Hub, the only one that this runtime reads; unset it`);
  }
}
