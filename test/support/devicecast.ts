import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { NewEvent } from '../../src/local/event-hub/event.ts';
import { type Runtime, type RuntimeOptions, startRuntime } from '../../src/local/runtime.ts';
import { startCosmosServer } from './cosmos-server.ts';
import { caller } from './http.ts';
import { type StorageProxy, startStorageProxy } from './storage-proxy.ts';
import { type FrameKind, Viewer } from './viewer.ts';

export const PACKAGE_DIR = fileURLToPath(new URL('../..', import.meta.url));

export interface Options
  extends Partial<
    Pick<
      RuntimeOptions,
      'httpInstances' | 'triggerInstances' | 'queueInstances' | 'simulator' | 'appDir' | 'nodeFlags'
    >
  > {
  settings?: Record<string, string | number | boolean>;
  store?: 'table' | 'cosmos';
  /** Puts `storage` between the app and its tables. */
  storageProxy?: boolean;
  /** Has the app write its own events to a second hub. */
  ingestHub?: boolean;
  /** Timers run only by `runTimer`, so that they add no calls of their own. */
  manualTimers?: boolean;
}

/** The built app on a runtime of its own, with free ports and a temporary data folder. */
export async function startDevicecast(options: Options = {}): Promise<Devicecast> {
  const app = new Devicecast(options);
  await app.start();
  return app;
}

export class Devicecast {
  runtime: Runtime;
  storage: StorageProxy;
  /** Every line that the app or its host printed. */
  readonly logs: string[] = [];
  readonly dataDir = mkdtempSync(join(tmpdir(), 'devicecast-'));
  /** What `openViewer` asks for unless it is told. */
  frames: FrameKind = 'plain';
  readonly anonymous = caller(() => this.url);
  private cosmos: Awaited<ReturnType<typeof startCosmosServer>>;

  constructor(private options: Options) {}

  get url() {
    return this.runtime.endpoints.url;
  }

  get key() {
    return this.runtime.endpoints.sharedAccessKey;
  }

  get admin() {
    return this.anonymous.with({ 'Shared-Access-Key': this.key });
  }

  /** On the same port and data as before, if it has run before. */
  async start(changes: Options = {}): Promise<void> {
    this.options = { ...this.options, ...changes };
    const { settings, store, storageProxy, ingestHub, manualTimers, ...rest } = this.options;
    if (store === 'cosmos') this.cosmos ??= await startCosmosServer();
    const given = {
      ACCOUNTS_ENABLED: false,
      PLATFORM_ENABLED: false,
      ...(manualTimers && { HEALTH_INTERVAL: 0 }),
      ...settings,
    };
    this.runtime = await startRuntime({
      packageDir: PACKAGE_DIR,
      port: this.runtime ? Number(new URL(this.url).port) : 0,
      dataDir: this.dataDir,
      simulator: false,
      env: Object.fromEntries(Object.entries(given).map(([name, value]) => [name, String(value)])),
      print: (line) => this.logs.push(line),
      onCrash: () => console.error('Azurite has exited'),
      reroute: async (standIns) => {
        if (storageProxy) this.storage = await startStorageProxy(standIns.settings.STORAGE_CONNECTION_STRING);
        return {
          ...(storageProxy && { STORAGE_CONNECTION_STRING: this.storage.connectionString }),
          ...(ingestHub && { INGEST_HUB_CONNECTION: standIns.ingestConnectionString }),
          ...(this.cosmos && {
            STORAGE_BACKEND: 'cosmos',
            COSMOS_CONNECTION_STRING: this.cosmos.connectionString,
          }),
        };
      },
      ...rest,
    });
    if (manualTimers) for (const timer of this.runtime.host.timers) timer.stop();
  }

  /** Stops, and keeps the data for `start`. */
  async halt(): Promise<void> {
    await this.runtime.stop();
    await this.storage?.close();
    this.storage = undefined;
  }

  async restart(changes?: Options): Promise<void> {
    await this.halt();
    await this.start(changes);
  }

  async stop(): Promise<void> {
    await this.halt();
    await this.cosmos?.close();
    rmSync(this.dataDir, { recursive: true, force: true });
  }

  openViewer(frames = this.frames): Promise<Viewer> {
    return Viewer.open(this, frames);
  }

  /** A device of the IoT Hub stand-in, created if need be. */
  device(deviceId: string) {
    return this.runtime.iotHub.registry.device(deviceId);
  }

  /** Enqueues a message as IoT Hub would. A body that is no Buffer is sent as JSON. */
  sendTelemetry(
    deviceId: string,
    body: unknown,
    { systemProperties, ...more }: Partial<NewEvent> = {},
  ): void {
    this.runtime.eventHub.publish({
      body: Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body)),
      systemProperties: {
        'iothub-connection-device-id': deviceId,
        'iothub-message-source': 'Telemetry',
        ...systemProperties,
      },
      ...more,
    });
  }

  /** Resolves when the trigger has finished with every event enqueued so far. */
  async drained(): Promise<void> {
    await Promise.all([this.runtime.eventHub.drained(), this.runtime.ingestHub.drained()]);
  }

  /** `housekeeping` includes the optional APIs' own timers. */
  async runTimer(name: 'housekeeping' | 'sendOverdue' | 'tick'): Promise<void> {
    const timers = this.runtime.host.timers.filter(({ metadata }) => metadata.name.startsWith(name));
    await Promise.all(timers.map((timer) => timer.runNow()));
  }

  /** The app's structured log lines with this message. */
  logged(message: string): any[] {
    const entries = this.logs.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
    return entries.filter((entry) => entry.message === message);
  }

  /** Mail and push messages, oldest first. */
  outbox(): { to: string; subject: string; text: string; html?: string }[] {
    const folder = join(this.dataDir, 'outbox');
    const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.json')) : [];
    return names.sort().map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')));
  }
}
