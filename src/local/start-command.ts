import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { parseSettings } from '../settings/settings.ts';
import { setUpDemo } from './demo/demo.ts';
import { noProxyFor } from './loopback.ts';
import { type Endpoints, startRuntime } from './runtime.ts';

const FLAGS = {
  port: { type: 'string', default: '7071' },
  data: { type: 'string', default: '.devicecast' },
  'no-simulator': { type: 'boolean', default: false },
} as const;

/** Runs the local runtime until it is told to stop. Resolves to the exit code. */
export async function start(args: string[], packageUrl: URL): Promise<number> {
  const { values: flags } = parseArgs({ args, options: FLAGS });
  if (!/^\d+$/.test(flags.port) || Number(flags.port) > 65_535)
    throw new Error('--port must be a number from 0 to 65535');

  let finish: (exitCode: number) => void = () => {};
  const finished = new Promise<number>((resolve) => {
    finish = resolve;
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => finish(0));
  if (process.env.npm_command) whenOrphaned(() => finish(0));

  // The host's queue listener uses an SDK in this process.
  process.env.NO_PROXY = noProxyFor(process.env);
  const runtime = await startRuntime({
    packageDir: fileURLToPath(packageUrl),
    port: Number(flags.port),
    dataDir: flags.data,
    simulator: !flags['no-simulator'],
    env: process.env,
    print: console.log,
    onCrash() {
      console.error('devicecast: Azurite has exited');
      finish(1);
    },
  });
  const { url, sharedAccessKey } = runtime.endpoints;
  const hasDemo =
    !flags['no-simulator'] && parseSettings({ PLATFORM_ENABLED: 'true', ...process.env }).PLATFORM_ENABLED;
  const demo = hasDemo ? await describeDemo(runtime.endpoints, flags.data) : '';
  console.log(`
Devicecast is running. Ctrl-C stops it.

${demo}  Open the console   ${url}/console#key=${encodeURIComponent(sharedAccessKey)}
  API                ${url}
  Keys and endpoints ${join(flags.data, 'endpoints.json')}
`);
  const exitCode = await finished;
  await runtime.stop();
  return exitCode;
}

/** All else works without it, so a failure is only reported. */
async function describeDemo({ url, sharedAccessKey }: Endpoints, dataDir: string): Promise<string> {
  try {
    const { dashboardId, email, password } = await setUpDemo(url, sharedAccessKey, dataDir);
    return `  Open the dashboard ${url}/dashboards/${dashboardId}\n  To edit it, use    ${email} ${password}\n`;
  } catch (error) {
    return `  The demo dashboard could not be set up: ${(error as Error).message}\n`;
  }
}

/** npx puts a shell in between, which a signal can end without passing it on. */
function whenOrphaned(stop: () => void): void {
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || stop(), 250).unref();
}
