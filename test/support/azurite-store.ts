import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { connectTableStore } from '../../src/azure/table/table-store.ts';
import type { Store } from '../../src/ports/store.ts';
import { parseSettings, type Settings } from '../../src/settings/settings.ts';

const ACCOUNT = 'devicecast';

export interface RunningStore {
  store: Store;
  /** Defaults, and a `STORAGE_CONNECTION_STRING` for tables, blobs and queues. */
  settings: Settings;
  close(): Promise<void>;
}

/** The real Table adapter on an in-memory Azurite of its own. */
export async function startStore(): Promise<RunningStore> {
  const key = randomBytes(32).toString('base64');
  const flags = [
    ...['blob', 'queue', 'table'].flatMap((name) => [`--${name}Host`, '127.0.0.1', `--${name}Port`, '0']),
    ...['--inMemoryPersistence', '--disableTelemetry', '--skipApiVersionCheck', '--silent'],
  ];
  // Azurite ends with the test's process, even one that is killed.
  const leash = 'data:text/javascript,process.stdin.on("end",()=>process.exit()).resume()';
  const main = createRequire(import.meta.url).resolve('azurite/dist/src/azurite.js');
  const azurite = spawn(process.execPath, ['--import', leash, main, ...flags], {
    cwd: tmpdir(),
    env: { ...process.env, AZURITE_ACCOUNTS: `${ACCOUNT}:${key}` },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(azurite, 'exit');
  const [blob, queue, table] = await new Promise<string[]>((resolve, reject) => {
    let output = '';
    azurite.stdout.on('data', (data) => {
      output += data;
      const urls = output.match(/(?<=listening at )\S+(?=\s)/g) ?? [];
      if (urls.length === 3) resolve(urls);
    });
    exited.then(() => reject(new Error(`Azurite did not start: ${output}`)), reject);
  });
  const settings = parseSettings({
    STORAGE_CONNECTION_STRING: [
      'DefaultEndpointsProtocol=http',
      `AccountName=${ACCOUNT}`,
      `AccountKey=${key}`,
      `BlobEndpoint=${blob}/${ACCOUNT}`,
      `QueueEndpoint=${queue}/${ACCOUNT}`,
      `TableEndpoint=${table}/${ACCOUNT}`,
    ].join(';'),
  });
  return {
    store: await connectTableStore(settings),
    settings,
    async close() {
      azurite.kill('SIGKILL');
      await exited;
    },
  };
}
