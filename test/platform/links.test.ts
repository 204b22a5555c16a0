import { afterAll, beforeAll, expect, test } from 'vitest';
import { stateIn } from '../../src/platform/links/linked-values.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { conforming, MISSING, newTenant, type Tenant } from './support.ts';

let app: Devicecast;
let tenant: Tenant;
beforeAll(async () => {
  app = await startDevicecast({
    settings: { PLATFORM_ENABLED: true },
    storageProxy: true,
    manualTimers: true,
  });
  tenant = await newTenant(app);
});
afterAll(() => app.stop());

const link = (hubDeviceId, deviceId, applicationId = tenant.applicationId) =>
  app.admin.put(`/platform/links/${hubDeviceId}`, { applicationId, deviceId });
const read = async (path) => succeeded(await tenant.http.get(tenant.path + path)).body;
const statesOf = async (deviceId) =>
  (await read(`/devices/${deviceId}/state?limit=100&sortDirection=asc`)).map(({ data }) => data);
const connectionOf = async (deviceId) => (await read(`/devices/${deviceId}`)).connectionInfo.connected;
const targetOf = async (hubDeviceId) => (await app.admin.get(`/platform/links/${hubDeviceId}`)).body.deviceId;
const command = (name, deviceIds) =>
  tenant.http.post(`${tenant.path}/devices/command`, { name, payload: { to: 5 }, deviceIds });

async function send(hubDeviceId, body) {
  app.sendTelemetry(hubDeviceId, body);
  await app.drained();
}

async function linked(hubDeviceId, fields = {}) {
  const deviceId = await tenant.addDevice(fields);
  succeeded(await link(hubDeviceId, deviceId));
  return deviceId;
}

async function addRule(name, prefix, of = tenant) {
  const recipe = { name: 'Meter', attributes: [{ name: 'flow', dataType: 'number' }] };
  const { deviceRecipeId } = succeeded(await of.http.post(`${of.path}/device-recipes`, recipe)).body;
  const rule = { prefix, applicationId: of.applicationId, deviceRecipeId };
  return succeeded(await app.admin.put(`/platform/link-rules/${name}`, rule)).body;
}

test('a batch costs the same calls with no link, with others linked, and after the last link is gone', async () => {
  const callsOf = async () => {
    await send('plain-1', { flow: 1 });
    const before = app.storage.calls.length;
    await send('plain-1', { flow: 2 });
    return app.storage.calls.length - before;
  };
  expect(await callsOf(), 'a write of the last value, and a read of the marker').toBe(2);
  await linked('other-1');
  expect(await callsOf()).toBe(2);
  succeeded(await app.admin.delete('/platform/links/other-1'));
  expect(await callsOf()).toBe(2);
});

test('only the admin key links, and only a hub device to one device of that application', async () => {
  const deviceId = await linked('guarded-1');
  const body = { applicationId: tenant.applicationId, deviceId };
  for (const caller of [tenant.http, app.anonymous]) {
    expect((await caller.put('/platform/links/guarded-2', body)).status).toBe(401);
    expect((await caller.get('/platform/links')).status).toBe(401);
    expect((await caller.delete('/platform/links/guarded-1')).status).toBe(401);
    expect((await caller.get('/platform/link-rules')).status).toBe(401);
  }
  expect((await link('guarded-2', deviceId)).status).toBe(409);
  expect((await link('guarded-2', MISSING)).status).toBe(404);
  expect((await link('guarded-2', deviceId, MISSING)).status).toBe(404);
  expect((await link(deviceId, await tenant.addDevice())).status).toBe(400);
  expect((await link('guarded-1', deviceId)).body).toMatchObject({
    ...body,
    hubDeviceId: 'guarded-1',
    deviceName: 'Pump',
    applicationName: 'Plant',
  });
  expect((await app.admin.get(`/platform/links?applicationId=${MISSING}`)).status).toBe(400);

  const logs = conforming(
    'auditLogs',
    (await tenant.http.get(`/platform/orgs/${tenant.orgId}/audit-logs`)).body,
  );
  expect(logs.items).toContainEqual(
    expect.objectContaining({ requestResource: 'link', secondaryTargetId: deviceId, actorName: 'Admin key' }),
  );
});

test('telemetry becomes state, live too, from the link until it is removed, and only its attributes', async () => {
  await send('pump-1', { flow: 1 });
  const deviceId = await linked('pump-1');
  const viewer = await app.openViewer();
  for (const type of ['telemetry', 'd2cMessages']) {
    const wanted = { sessionId: viewer.sessionId, deviceId, type };
    succeeded(await tenant.http.post('/grant-requests', wanted));
    succeeded(await viewer.http.put('/subscription', wanted));
  }
  const now = Date.now();
  await send('pump-1', [
    { _ts: now - 2000, flow: '2.5', serial: 'private' },
    { _ts: now - 1000, flow: 3 },
  ]);
  await send('pump-1', { serial: 'private' });
  const attributes = [
    { name: 'flow', dataType: 'number' },
    { name: 'rpm', dataType: 'number', attributeTags: { telemetryKey: 'motor.rpm' } },
  ];
  succeeded(await tenant.http.patch(`${tenant.path}/devices/${deviceId}`, { attributes }));
  await send('pump-1', { motor: { rpm: 1480 } });
  succeeded(await app.admin.delete('/platform/links/pump-1'));
  await send('pump-1', { flow: 9 });

  const states = [{ flow: 2.5 }, { flow: 3 }, { rpm: 1480 }];
  expect(await statesOf(deviceId)).toEqual(states);
  await expect.poll(() => viewer.messages.flatMap((message) => message.telemetry ?? [])).toEqual(states);
  expect(JSON.stringify(viewer.messages)).not.toMatch(/private|pump-1/);
  expect(await connectionOf(deviceId)).toBe(0);
  expect((await app.admin.get('/platform/links/pump-1')).status).toBe(404);
});

test('the connection is the status: as it was when linked, as it changes, and after silence', async () => {
  app.device('valve-1').setConnected(true);
  await app.drained();
  const deviceId = await linked('valve-1');
  expect(await connectionOf(deviceId)).toBe(1);
  app.device('valve-1').setConnected(false);
  await app.drained();
  expect(await connectionOf(deviceId)).toBe(0);
  expect((await app.admin.get(`/connectionState/${deviceId}`)).body.data).toBe(false);
  expect((await read(`/devices/${deviceId}/logs?limit=9`)).map(({ connected }) => connected)).toEqual([0, 1]);
});

test('a command is a direct method, sent once, and a failure is an event', async () => {
  const calls = [];
  const device = app.device('motor-1');
  device.setConnected(true);
  device.methods.set('open', (payload) => ({ status: calls.push(payload) > 1 ? 500 : 200, payload: null }));
  const [deviceId, unlinked] = [await linked('motor-1'), await tenant.addDevice()];
  const failures = async () => (await read('/events?filter=Command failed: open')).items;
  succeeded(await command('open', [deviceId, unlinked]));
  expect([calls, await failures()]).toEqual([[{ to: 5 }], []]);
  succeeded(await command('open', [deviceId]));
  expect(calls).toHaveLength(2);
  expect(await failures()).toMatchObject([
    { deviceId, level: 'warning', message: 'The device answered 500' },
  ]);
});

test('a rule links known devices and new ones, once each, and a command reaches them all', async () => {
  const ids = Array.from({ length: 20 }, (_, index) => `meter-${index + 10}`);
  const calls = [];
  for (const id of ids.slice(0, 5)) app.device(id).setConnected(true);
  await app.drained();
  expect(await addRule('meters', 'meter-')).toMatchObject({ linked: 5, deviceRecipeName: 'Meter' });
  for (const id of ids)
    app.device(id).methods.set('reset', () => ({ status: calls.push(id) && 200, payload: null }));
  for (const id of ids.slice(5, 19)) app.device(id).setConnected(true);
  for (const id of [...ids, 'metre-1']) app.sendTelemetry(id, { flow: 7 });
  await app.drained();

  const { items } = await read('/devices?filter=met*');
  expect(items.map(({ name }) => name)).toEqual(ids);
  expect(await statesOf(items[19].id)).toEqual([{ flow: 7 }]);
  const first = (await app.admin.get('/platform/links?prefix=meter-&limit=15')).body;
  const second = (await app.admin.get(`/platform/links?prefix=meter-&cursor=${first.cursor}`)).body;
  expect([...first.links, ...second.links].map(({ deviceId }) => deviceId)).toEqual(
    items.map(({ id }) => id),
  );

  succeeded(
    await command(
      'reset',
      items.map(({ id }) => id),
    ),
  );
  await expect
    .poll(async () => (await read('/events?filter=Command failed: reset')).items)
    .toMatchObject([{ deviceId: items[19].id }]);
  await app.runTimer('housekeeping');
  expect(calls.sort()).toEqual(ids.slice(0, 19));
});

test('an unlinked device stays so under its rule, and a deleted one comes back while it sends', async () => {
  await addRule('fans', 'fan-');
  for (const id of ['fan-1', 'fan-2']) await send(id, { flow: 1 });
  const deleted = await targetOf('fan-2');
  succeeded(await app.admin.delete('/platform/links/fan-1'));
  succeeded(await tenant.http.delete(`${tenant.path}/devices/${deleted}`));
  await expect.poll(() => targetOf('fan-2')).toBeUndefined();
  await expect.poll(() => send('fan-2', { flow: 2 }).then(() => targetOf('fan-2'))).toMatch(/^\w{24}$/);
  await send('fan-1', { flow: 2 });
  expect(await targetOf('fan-1')).toBeUndefined();
  expect(await targetOf('fan-2')).not.toBe(deleted);
});

test("a rule for every device leaves the platform's own alone, and goes with its application", async () => {
  const other = await newTenant(app);
  const own = await tenant.addDevice();
  const report = () =>
    tenant.http.post(`${tenant.path}/devices/${own}/state`, { data: { flow: 1 } }).then(() => app.drained());
  await report();
  const { deviceRecipeId } = await addRule('all', '', other);
  await report();
  await send('stray-1', { flow: 1 });
  const names = (await other.http.get(`${other.path}/devices`)).body.items.map(({ name }) => name);
  expect(names).toContain('stray-1');
  expect(names.filter((name) => /^(\w{24}|meter-.*|fan-.*)$/.test(name))).toEqual([]);

  succeeded(await other.http.delete(`${other.path}/device-recipes/${deviceRecipeId}`));
  await send('stray-2', { flow: 1 });
  expect(await targetOf('stray-2')).toBeUndefined();
  await expect.poll(() => app.logs.join()).toContain('linkFailed');

  succeeded(await other.http.delete(other.path));
  await expect.poll(() => targetOf('stray-1')).toBeUndefined();
  expect((await app.admin.get('/platform/link-rules/all')).status).toBe(404);
});

test('a device that only sends goes offline by silence, and links outlast a restart', async () => {
  const deviceId = await linked('quiet-1');
  await app.restart({ settings: { PLATFORM_ENABLED: true, CONNECTION_STATE_CACHE_TTL: 1 } });
  await send('quiet-1', { flow: 1 });
  expect(await connectionOf(deviceId)).toBe(1);
  await expect.poll(() => app.runTimer('housekeeping').then(() => connectionOf(deviceId))).toBe(0);
});

test.each([
  ['a dotted key', 'number', 'a.b', { 'a.b': 1 }, 1],
  ["an object under a component's key", 'number', 'a.b.c', { 'a.b': { c: '2' } }, 2],
  ['nothing inherited', 'string', 'a.constructor.name', { a: {} }, undefined],
  ['a null', 'boolean', 'a', { a: null }, undefined],
  ['a position', 'gps', 'a', { a: { Lat: 60.1, lon: 24.9, alt: 3 } }, '60.1,24.9'],
  ['GeoJSON', 'gps', 'a', { a: { type: 'Point', coordinates: [24.9, 60.1] } }, '60.1,24.9'],
  ['a position without a fix', 'gps', 'a', { a: { lat: null, lon: null } }, undefined],
] as const)('an attribute reads %s', (_, dataType, telemetryKey, values, expected) => {
  expect(stateIn(values as never, [{ name: 'x', dataType, attributeTags: { telemetryKey } }]).x).toBe(
    expected,
  );
});
