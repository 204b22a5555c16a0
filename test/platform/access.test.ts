import { scryptSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { connectTableStore } from '../../src/azure/table/table-store.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { Collection } from '../../src/storage/collection.ts';
import { shardOf } from '../../src/storage/shards.ts';
import { mapConcurrently } from '../../src/support/concurrency.ts';
import { chunk } from '../../src/support/lists.ts';
import { fingerprint } from '../../src/support/secrets.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { OPERATOR_ROUTES, OTHER_ROUTES, ROUTES, type Route } from './route-table.ts';
import { bearer, clientOf, MISSING, newTenant, PASSWORD, statusOf, type Tenant } from './support.ts';

let app: Devicecast;
let own: Tenant;
let other: Tenant;
beforeAll(async () => {
  app = await startDevicecast({ settings: { PLATFORM_ENABLED: true }, httpInstances: 2 });
  own = await newTenant(app);
  other = await newTenant(app);
  await cheapenPassword(own);
});
afterAll(() => app.stop());

/** For a user who signs in dozens of times. A stored hash names its own cost. */
async function cheapenPassword({ email }: Tenant) {
  const users = new Collection<any>(await connectTableStore(parseSettings(app.runtime.settings)), 'users');
  const [key, cost, salt] = [`platform-${fingerprint(email)}`, { N: 1024, r: 1, p: 1 }, 'salt'];
  const password = { cost, salt, hash: scryptSync(PASSWORD, salt, 32, cost).toString('hex') };
  await users.update(shardOf(key), key, ({ user }) => ({ user, password }));
}

/** Below 10, as a sign-in counts as a wrong password until it has been checked. */
const AT_ONCE = 8;

/** Changes nothing: bodies are invalid and ids unknown, which only a caller who is let in gets to hear. */
async function attempt(token: string, { method, path }: Route, tenant = own): Promise<string> {
  const known = { applicationId: tenant.applicationId, orgId: tenant.orgId };
  const url = path.replace(/\{(\w+)\}/g, (_, name) => known[name] ?? MISSING);
  const { status, body } = await bearer(app, token)[method.toLowerCase()](
    url,
    method === 'GET' ? {} : { bad: 1 },
  );
  if (status === 401 || status === 403 || status >= 500) return String(status);
  return /^(Application|Organization) was not found/.test(body.message) ? 'hidden' : 'in';
}

const isDestructive = ({ scope }: Route) => scope === 'application.delete';

describe('every route', () => {
  test('is in the table', async () => {
    const { paths } = (await app.anonymous.get('/openapi.json')).body;
    const served = Object.entries(paths)
      .filter(([path]) => path.startsWith('/platform/'))
      .flatMap(([path, methods]) =>
        Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace('+}', '}')}`),
      );
    const listed = [...ROUTES, ...OPERATOR_ROUTES, ...OTHER_ROUTES];
    expect(served.sort()).toEqual(listed.map(({ method, path }) => `${method} ${path}`).sort());
  });

  test("of the operator's is closed to the widest token", async () => {
    for (const route of OPERATOR_ROUTES) expect(await attempt(own.token, route), route.path).toBe('401');
  });

  test.each([
    ['user', 'all.User', /./],
    ['user', 'all.User.read', /R/],
    ['user', 'all.User.bounded', /[RW]/],
    ['user', 'all.Organization', /^[^M]+$/],
    ['user', 'all.Organization.read', /^R[^M]*$/],
    ['user', 'all.User.cli', /C/],
    ['user', 'only.User', /M/],
    ['user', 'only.Organization', /A/],
    ['user', 'only.Organization.read', /^R.*A/],
    ['api', 'all.Application', /^[RWT][DC]?$/],
    ['api', 'all.Application.read', /^R[DC]?$/],
    ['api', 'all.Application.bounded', /^[RW][DC]?$/],
    ['api', 'all.Application.cli', /^[RW]C$/],
    ['device', 'all.Device', /D/],
    ['device', 'all.Device.read', /RD/],
  ])(
    'admits a %s token with %s only where it should, and never to a stranger',
    async (kind, scope, opens) => {
      const wish = { requestedScopes: [scope] };
      const token = await {
        user: () => own.signIn(wish),
        api: async () => (await own.addToken([scope])).token,
        device: async () => own.deviceToken(await own.addDevice(), undefined, wish),
      }[kind]();
      await mapConcurrently(ROUTES, AT_ONCE, async (route) => {
        const isOpen = opens.test(route.marks);
        if (!(isOpen && isDestructive(route)))
          expect(await attempt(token, route), route.scope).toBe(isOpen ? 'in' : '403');
        if (!isOpen || !/\{(application|org)Id\}/.test(route.path)) return;
        expect(await attempt(token, route, other), route.scope).toBe('hidden');
      });
    },
  );

  test('opens to its own scope and not to the next one, and to no missing, inactive or expired token', async () => {
    const inactive = await own.addToken(undefined, { status: 'inactive' });
    const expired = await own.addToken(undefined, { expirationDate: '2020-01-01T00:00:00Z' });
    await mapConcurrently(ROUTES.entries(), AT_ONCE, async ([index, route]) => {
      const token = /[OMU]/.test(route.marks)
        ? await own.signIn({ requestedScopes: [route.scope] })
        : (await own.addToken([route.scope])).token;
      if (!isDestructive(route)) expect(await attempt(token, route), route.scope).toBe('in');
      const next = [...ROUTES.slice(index), ...ROUTES].find(({ scope }) => scope !== route.scope);
      expect(await attempt(token, next), route.scope).toBe('403');
      for (const dead of ['', inactive.token, expired.token]) expect(await attempt(dead, route)).toBe('401');
    });
  });
});

test("an application token does not reach its owner's other application", async () => {
  const { applicationId } = await own.client.applications.post({ application: { name: 'Second' } });
  const { token } = await own.addToken();
  const routes = ROUTES.filter(({ path }) => path.includes('{applicationId}'));
  await mapConcurrently(routes, AT_ONCE, async (route) => {
    expect(await attempt(token, route, { ...own, applicationId }), route.scope).toBe('hidden');
  });
});

test("ids in bodies do not reach another application's devices", async () => {
  const foreign = await other.addDevice({ deviceClass: 'gateway' });
  await other.http.post(`${other.path}/devices/${foreign}/state`, { data: { flow: 1 } });
  for (const [path, body] of [
    ['keys', { deviceIds: [foreign] }],
    ['devices', { name: 'a', deviceClass: 'peripheral', gatewayId: foreign }],
    ['devices', { name: 'a', parentId: foreign }],
    ['events', { level: 'info', subject: 'a', deviceId: foreign }],
  ] as const) {
    expect((await own.http.post(`${own.path}/${path}`, body)).status).toBe(400);
  }
  expect((await own.http.post('/platform/applications', { name: 'a', orgId: other.orgId })).status).toBe(404);
  expect((await own.http.get(`${own.path}/devices/${foreign}`)).status).toBe(404);
  expect((await own.http.post(`${own.path}/data/last-value-query`, { deviceIds: [foreign] })).body).toEqual(
    {},
  );
  await own.http.post(`${own.path}/devices/command`, { name: 'stop', deviceIds: [foreign] });
  expect((await other.http.get(`${other.path}/devices/${foreign}/command`)).body).toEqual([]);
  expect(await statusOf(own.deviceToken(foreign))).toBe(401);
});

test('no part of a query in the URL is dropped', async () => {
  await own.addDevice();
  const list = (query: string) => own.http.get(`${own.path}/devices?${query}`);
  for (const query of ['query[tags][constructor]=x', `${'a=1&'.repeat(1000)}query[name]=None`])
    expect((await list(query)).body.count).toBe(0);
  for (const name of ['page', 'sortField', 'query[name]', 'query[creationDate]', 'tagsAsObject'])
    expect((await list(`${name}[toString]=x`)).status, name).toBe(400);
  expect((await list('query[tags][__proto__]=x')).status).toBe(400);
  expect((await list(`query=${encodeURIComponent('{"tags":{"__proto__":"x"}}')}`)).body.count).toBe(0);
});

test('nobody mints or revives a scope wider than their own', async () => {
  const scope = ['applicationApiTokens.*', 'applicationApiToken.*', 'applicationKeys.post', 'device.get'];
  const http = bearer(app, (await own.addToken(scope)).token);
  const mint = async (scope?: string[]) =>
    (await http.post(`${own.path}/tokens`, { name: 'a', scope })).status;
  expect([
    await mint(['device.get']),
    await mint(['device.*']),
    await mint(),
    await mint(['nonsense']),
  ]).toEqual([201, 403, 403, 400]);
  expect((await http.post(`${own.path}/keys`, {})).status).toBe(403);
  const wide = await own.addToken(undefined, { status: 'inactive' });
  expect((await http.patch(`${own.path}/tokens/${wide.id}`, { status: 'active' })).status).toBe(403);
  expect(await statusOf(own.addToken(['all.User']))).toBe(400);
  expect(
    await statusOf(
      own.deviceToken(await own.addDevice(), undefined, { requestedScopes: ['all.Application'] }),
    ),
  ).toBe(403);
});

test('a token makes access keys with the scopes of all that a device does, and not with one less', async () => {
  const besides = /Stream$|LogEntries$|^deviceAttribute/;
  const scopes = ROUTES.filter(({ marks, scope }) => marks.includes('D') && !besides.test(scope)).map(
    ({ scope }) => scope,
  );
  const addKeyWith = async (held: string[]) => {
    const { token } = await own.addToken(['applicationKeys.post', ...held]);
    return (await bearer(app, token).post(`${own.path}/keys`, {})).status;
  };
  expect([await addKeyWith(scopes), await addKeyWith(scopes.slice(1))]).toEqual([201, 403]);
});

test("every scope of Losant's schemas is taken by the kind of token that may have it", async () => {
  const scopesIn = (name: string): string[] => {
    const path = createRequire(import.meta.url).resolve(`losant-rest/lib/schemas/${name}.json`);
    return [...new Set(readFileSync(path, 'utf8').match(/(?<=")\w+\.(?:\*|[\w.]+)(?=")/g))];
  };
  const ofUser = scopesIn('userCredentials');
  const ofApplication = ofUser.slice(0, ofUser.indexOf('all.Organization'));
  expect(ofApplication).toEqual(expect.arrayContaining(scopesIn('applicationApiTokenPost')));
  const refusals = [];
  for (const scope of chunk(ofApplication, 200))
    refusals.push((await own.http.post(`${own.path}/tokens`, { name: 'a', scope })).body.message);
  expect(refusals).toEqual([undefined, undefined]);
  await own.signIn({ requestedScopes: ofUser.slice(0, 256) });
  await own.signIn({ requestedScopes: ofUser.slice(256) });
  await own.deviceToken(await own.addDevice(), undefined, { requestedScopes: scopesIn('deviceCredentials') });

  for (const scope of ['instance.get', 'org.invoices', 'org.get', 'all.User.cli', 'device.gett'])
    expect(await statusOf(own.addToken([scope])), scope).toBe(400);
  const narrow = bearer(app, (await own.addToken(['applicationApiTokens.post', 'notebook.*'])).token);
  const mint = async (scope) =>
    (await narrow.post(`${own.path}/tokens`, { name: 'a', scope: [scope] })).status;
  expect([await mint('notebook.get'), await mint('notebooks.post')]).toEqual([201, 403]);
});

test('a device reads what its key covers, and reports for itself and its peripherals', async () => {
  const tags = [{ key: 'site', value: 'north' }];
  const gatewayId = await own.addDevice({ deviceClass: 'gateway', tags });
  const peripheral = await own.addDevice({ deviceClass: 'peripheral', gatewayId, tags });
  const neighbour = await own.addDevice({ tags });
  const outsider = await own.addDevice();
  const key = await own.addKey({ deviceTags: [{ key: 'site' }] });
  const http = bearer(app, await own.deviceToken(gatewayId, key));
  const statuses = (call) =>
    Promise.all(
      [gatewayId, peripheral, neighbour, outsider].map(
        async (id) => (await call(`${own.path}/devices/${id}`)).status,
      ),
    );
  expect(await statuses((path) => http.post(`${path}/state`, { data: { flow: 1 } }))).toEqual([
    200, 200, 403, 403,
  ]);
  expect(await statuses((path) => http.get(`${path}/state`))).toEqual([200, 200, 200, 403]);
  expect(await statuses((path) => http.post(`${path}/command`, { name: 'a' }))).toEqual([200, 200, 200, 403]);
  expect((await http.get(`${own.path}/devices`)).body.totalCount).toBe(3);
  for (const id of [peripheral, outsider]) expect(await statusOf(own.deviceToken(id, key))).toBe(401);
  expect(await statusOf(own.deviceToken(gatewayId, { ...key, secret: 'wrong' }))).toBe(401);
});

test("a key's address filter holds for sign-in, calls and grants", async () => {
  const deviceId = await own.addDevice();
  const key = await own.addKey({ addressFilterType: 'whitelist', addresses: ['127.0.0.0/8'] });
  const http = bearer(app, await own.deviceToken(deviceId, key));
  await own.http.patch(`${own.path}/keys/${key.id}`, { addressFilterType: 'blacklist' });
  expect(await statusOf(own.deviceToken(deviceId, key))).toBe(401);
  const elsewhere = encodeURIComponent('{"x-forwarded-for":"192.0.2.1"}');
  for (const query of ['', `?Headers=${elsewhere}`])
    expect((await http.get(`${own.path}/devices${query}`)).status).toBe(401);
  expect((await http.post('/grant-requests', { sessionId: 'a', deviceId, type: 'telemetry' })).status).toBe(
    401,
  );
});

test.each([
  [
    'api',
    'deactivating the token',
    (t, { tokenId }) => t.http.patch(`${t.path}/tokens/${tokenId}`, { status: 'inactive' }),
  ],
  ['api', 'deleting the token', (t, { tokenId }) => t.http.delete(`${t.path}/tokens/${tokenId}`)],
  ['api', 'deleting the application', (t) => t.http.delete(t.path, {})],
  [
    'device',
    'deactivating the key',
    (t, { keyId }) => t.http.patch(`${t.path}/keys/${keyId}`, { status: 'inactive' }),
  ],
  [
    'device',
    'blocking its address',
    (t, { keyId }) =>
      t.http.patch(`${t.path}/keys/${keyId}`, { addressFilterType: 'blacklist', addresses: ['127.0.0.1'] }),
  ],
  ['device', 'deleting the key', (t, { keyId }) => t.http.delete(`${t.path}/keys/${keyId}`)],
  ['device', 'deleting the device', (t, { deviceId }) => t.http.delete(`${t.path}/devices/${deviceId}`)],
  [
    'device',
    'changing the tags',
    (t, { deviceId }) => t.http.patch(`${t.path}/devices/${deviceId}`, { tags: [] }),
  ],
  [
    'user',
    'setting the password',
    (t) => app.admin.post('/platform/users', { email: t.email, password: 'another one' }),
  ],
])('the calls and live grants of a %s token end with %s', async (kind, _, end) => {
  const tenant = await newTenant(app);
  const tags = [{ key: 'site', value: 'north' }];
  const deviceId = await tenant.addDevice({ tags });
  const [apiToken, key] = [await tenant.addToken(), await tenant.addKey({ deviceTags: tags })];
  const http = bearer(
    app,
    { user: tenant.token, api: apiToken.token, device: await tenant.deviceToken(deviceId, key) }[kind],
  );
  const viewer = await app.openViewer();
  const grant = { sessionId: viewer.sessionId, deviceId, type: 'telemetry', subscribe: true };
  expect((await http.post('/grant-requests', grant)).status).toBe(204);
  app.sendTelemetry(deviceId, { flow: 1 });
  await viewer.settle();

  expect((await end(tenant, { deviceId, tokenId: apiToken.id, keyId: key.id })).status).toBe(200);
  app.sendTelemetry(deviceId, { flow: 2 });
  expect((await viewer.settle()).received('telemetry')).toEqual([{ flow: 1 }]);
  expect((await http.get(`${tenant.path}/devices`)).status).toBe(401);
  await viewer.close();
});

test('grants stay within the scope and the application', async () => {
  const viewer = await app.openViewer();
  const http = bearer(app, (await own.addToken(['all.Application.read'])).token);
  const ask = async (deviceId: string, type: string) =>
    (await http.post('/grant-requests', { sessionId: viewer.sessionId, deviceId, type })).status;
  const deviceId = await own.addDevice();
  expect(await ask(deviceId, 'telemetry')).toBe(204);
  expect(await ask(deviceId, 'directMethod')).toBe(403);
  expect(await ask(await other.addDevice(), 'telemetry')).toBe(403);
  expect(await ask('an-iot-hub-device', 'telemetry')).toBe(403);
  await viewer.close();
});

test('wrong passwords are limited alike for a user and for nobody, until the operator sets a new one', async () => {
  const { email, signIn } = await newTenant(app);
  for (const address of [email, 'nobody@example.com']) {
    const credentials = { email: address, password: 'not the password' };
    const statuses = [];
    for (let guess = 0; guess < 11; guess++)
      statuses.push(await statusOf(clientOf(app).auth.authenticateUser({ credentials })));
    expect(statuses).toEqual([...Array(10).fill(401), 429]);
  }
  expect((await app.anonymous.post('/platform/users', { email, password: PASSWORD })).status).toBe(401);
  await app.admin.post('/platform/users', { email, password: PASSWORD });
  expect(await statusOf(signIn())).toBe('done');
}, 120_000);
