import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { endChild, forkChild } from './child.ts';
import { LOOPBACK } from './loopback.ts';

const ACCOUNT = 'devicecast';
const SERVICES = ['blob', 'queue', 'table'] as const;

/** If the runtime is killed, Azurite saves and ends by itself. One that is still starting has nothing to save. */
const LEASH = `
  process.stdout.on("error", () => {});
  if (!process.connected) process.exit();
  process.once("disconnect", () => {
    if (!process.emit("SIGINT")) process.exit();
    setTimeout(process.exit, 15000).unref();
  });`;

export interface LocalStorage {
  ports: { blob: number; queue: number; table: number };
  connectionString: string;
  /** Saves first. */
  close(): Promise<void>;
}

export interface AzuriteOptions {
  ports: LocalStorage['ports'];
  key: string;
  directory: string;
  onCrash(): void;
}

export async function startAzurite({
  ports,
  key,
  directory,
  onCrash,
}: AzuriteOptions): Promise<LocalStorage> {
  mkdirSync(directory, { recursive: true });
  const flags = [
    ...SERVICES.flatMap((name) => [`--${name}Host`, LOOPBACK, `--${name}Port`, String(ports[name])]),
    ...['--location', directory, '--disableTelemetry', '--skipApiVersionCheck', '--silent'],
    // Longer than clients keep a socket, so that none is closed just as it is being reused.
    ...SERVICES.flatMap((name) => [`--${name}KeepAliveTimeout`, '600']),
  ];
  const main = createRequire(import.meta.url).resolve('azurite/dist/src/azurite.js');
  const options = {
    env: { ...process.env, AZURITE_ACCOUNTS: `${ACCOUNT}:${key}` },
    execArgv: ['--import', `data:text/javascript,${encodeURIComponent(LEASH)}`],
  };

  const urls: string[] = [];
  let lastLine = '';
  let onListening = (): void => {};
  const child = forkChild(main, flags, options, (line) => {
    lastLine = line;
    const url = /successfully listening at (\S+)/.exec(line)?.[1];
    if (url && urls.push(url) === SERVICES.length) onListening();
  });
  await new Promise<void>((resolve, reject) => {
    onListening = resolve;
    child.once('close', () => reject(new Error(`Azurite did not start: ${lastLine}`)));
  });
  child.once('exit', onCrash);

  const [blob = '', queue = '', table = ''] = urls;
  const portOf = (url: string): number => Number(new URL(url).port);
  return {
    ports: { blob: portOf(blob), queue: portOf(queue), table: portOf(table) },
    connectionString: `DefaultEndpointsProtocol=http;AccountName=${ACCOUNT};AccountKey=${key};BlobEndpoint=${blob}/${ACCOUNT};QueueEndpoint=${queue}/${ACCOUNT};TableEndpoint=${table}/${ACCOUNT}`,
    close: () => endChild(child.off('exit', onCrash), () => child.disconnect()),
  };
}
