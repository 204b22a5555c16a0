import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { SETTING_NAMES } from '../../src/settings/settings.ts';
import { launch } from '../support/command.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { caller } from '../support/http.ts';

const PAGES = [
  'README.md',
  ...readdirSync('docs', { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(page, 'utf8');

let app: Devicecast;
beforeAll(async () => {
  app = await startDevicecast();
});
afterAll(() => app.stop());

async function operations() {
  const { paths } = (await app.anonymous.get('/openapi.json')).body;
  return Object.entries<any>(paths).flatMap(([path, methods]) =>
    Object.entries<any>(methods).map(([method, operation]) => ({ path, method, ...operation })),
  );
}

test('the example backend gives all six kinds of grant to whom it should', async () => {
  const env = { DEVICECAST_CONNECTION_STRING: app.runtime.endpoints.connectionString, PORT: '0' };
  const { output } = launch(process.execPath, ['docs/examples/security-backend.mjs'], { env });
  await expect.poll(() => output.stdout).toMatch(/:\d+\n/);
  const backend = caller(() => /http\S+/.exec(output.stdout)[0]);
  const device = app.device('pump-1');
  device.methods.set('stop', () => ({ status: 200, payload: 'stopped' }));
  await app.drained();
  const viewer = await app.openViewer();
  const ask = async (token, type, deviceId = 'pump-1') =>
    (
      await backend.post(
        '/grants',
        { sessionId: viewer.sessionId, deviceId, type },
        { authorization: `Bearer ${token}` },
      )
    ).status;

  expect([
    await ask('nobody', 'telemetry'),
    await ask('viewer-token', 'directMethod'),
    await ask('operator-token', 'telemetry', 'pump-2'),
  ]).toEqual([401, 403, 403]);
  for (const type of ['telemetry', 'd2cMessages', 'connectionState', 'deviceTwin']) {
    expect(await ask('viewer-token', type)).toBe(204);
    await viewer.subscribe('pump-1', type);
  }
  for (const type of ['directMethod', 'desiredProperties'])
    expect(await ask('operator-token', type)).toBe(204);

  device.setConnected(true);
  device.send({ flow: 1 });
  expect(
    (await viewer.http.post('/directMethod', { deviceId: 'pump-1', methodParams: { methodName: 'stop' } }))
      .body.payload,
  ).toBe('stopped');
  await viewer.http.patch('/deviceTwinDesiredProperties', {
    deviceId: 'pump-1',
    desiredPropertyPatch: { a: 1 },
  });
  expect((await viewer.settle()).messages).toMatchObject([
    { connectionState: true },
    { telemetry: { flow: 1 } },
    { message: { flow: 1 } },
    { deviceTwin: { properties: { desired: { a: 1 } } } },
  ]);
});

test('every operation in the OpenAPI document is served, refuses a stranger as it says, and is in the API reference', async () => {
  const all = await operations();
  expect(new Set(all.map(({ operationId }) => operationId)).size).toBe(all.length);
  expect(all.length).toBeGreaterThan(20);
  for (const { path, method, responses, security } of all) {
    const { status } = await app.anonymous[method](path.replace(/\{\w+\}/g, 'x'));
    expect(Object.keys(responses), `${method} ${path}`).toContain(String(status));
    expect(security.length === 0 ? [200] : [400, 401], `${method} ${path}`).toContain(status);
    expect(['api', 'fleets', 'modules'].map((page) => read(`docs/${page}.md`)).join()).toContain(`${path}\``);
  }
});

test('the OpenAPI document describes inputs from the schemas that check them', async () => {
  const find = async (id) => (await operations()).find(({ operationId }) => operationId === id);
  const { schema } = (await find('putGrantsBatch')).requestBody.content['application/json'];
  expect(schema).toMatchObject({
    maxItems: 1000,
    items: { required: ['sessionId', 'deviceId'], properties: { deviceId: { maxLength: 128 } } },
  });
  expect((await find('getHistoryDeviceId')).parameters.map(({ name }) => name)).toEqual([
    'deviceId',
    'keys',
    'since',
    'until',
    'limit',
    'paged',
    'resolution',
    'aggregation',
  ]);
});

test('an API that is off says so', async () => {
  expect(await app.anonymous.get('/accounts/user')).toMatchObject({
    status: 404,
    body: { errorMessage: expect.stringContaining('ACCOUNTS_ENABLED') },
  });
});

test('every setting is documented', () => {
  const manual = ['settings', 'accounts', 'platform'].map((page) => read(`docs/${page}.md`)).join();
  expect(SETTING_NAMES.filter((name) => !manual.includes(name))).toEqual([]);
});

test('every link between pages leads somewhere', () => {
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
