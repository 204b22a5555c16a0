import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { bearer, clientOf, conforming, newTenant, statusOf, type Tenant } from './support.ts';

let app: Devicecast;
let tenant: Tenant;
let client: Tenant['client'];
let applicationId: string;
beforeAll(async () => {
  app = await startDevicecast({ settings: { PLATFORM_ENABLED: true }, httpInstances: 2, manualTimers: true });
});
beforeEach(async () => {
  tenant = await newTenant(app);
  ({ client, applicationId } = tenant);
});
afterAll(() => app.stop());

const names = ({ items }) => items.map((item) => item.name ?? item.subject);

test('me and applications', async () => {
  expect(await client.me.get({})).toMatchObject({
    email: tenant.email,
    orgId: tenant.orgId,
    summary: { appCount: 1 },
  });
  await tenant.addDevice();
  await client.application.patch({ applicationId, application: { description: 'North' } });
  expect(conforming('application', await client.application.get({ applicationId }))).toMatchObject({
    name: 'Plant',
    description: 'North',
    summary: { deviceCount: 1, eventCount: 0 },
    _links: { self: { href: `/applications/${applicationId}` } },
  });
  expect(names(conforming('applications', await client.applications.get({ orgId: tenant.orgId })))).toEqual([
    'Plant',
  ]);
  expect(await client.application.delete({ applicationId })).toEqual({ success: true });
  await expect(client.application.get({ applicationId })).rejects.toMatchObject({
    type: 'NotFound',
    message: 'Application was not found',
  });
});

test('secrets are shown once, and are not in the audit log', async () => {
  const { id: apiTokenId, token } = conforming('apiToken', await tenant.addToken());
  const { id: applicationKeyId, secret } = conforming('applicationKeyPostResponse', await tenant.addKey());
  const hook = await client.webhooks.post({
    applicationId,
    webhook: { name: 'Hook', basicAuthPassword: 'open sesame' },
  });
  await client.application.patch({
    applicationId,
    application: { globals: [{ key: 'smtp', json: '"hunter2"' }] },
  });
  const later = JSON.stringify([
    conforming('apiTokens', await client.applicationApiTokens.get({ applicationId })),
    conforming('applicationKeys', await client.applicationKeys.get({ applicationId })),
    await client.applicationKey.get({ applicationId, applicationKeyId }),
    conforming('webhooks', await client.webhooks.get({ applicationId })),
  ]);
  await client.applicationApiToken.delete({ applicationId, apiTokenId });
  const { orgId } = tenant;
  const log = conforming('auditLogs', await client.auditLogs.get({ orgId }));
  for (const text of [token, secret, 'open sesame']) expect(later).not.toContain(text);
  for (const text of [token, secret, 'open sesame', hook.token, 'hunter2'])
    expect(JSON.stringify(log)).not.toContain(text);
  expect(log.totalCount).toBe(6);
  expect(await client.auditLog.get({ orgId, auditLogId: log.items[0].id })).toMatchObject({
    actorName: tenant.email,
    primaryTargetId: applicationId,
    secondaryTargetId: apiTokenId,
    secondaryTargetName: 'Script',
    requestAction: 'delete',
    responseBody: { success: true },
  });
  const auditLogFilter = { secondaryTarget: [{ type: 'ApiToken' }], responseCode: [201] };
  expect((await client.auditLogs.get({ orgId, auditLogFilter, start: -600_000 })).count).toBe(1);
});

test('devices are paged, sorted, filtered and queried', async () => {
  await tenant.addDevice({ name: 'boiler', tags: [{ key: 'floor', value: '1' }] });
  await tenant.addDevice({ name: 'Attic fan', tags: [{ key: 'floor', value: '2' }] });
  const deviceId = await tenant.addDevice({ name: 'Cellar hub', deviceClass: 'gateway' });
  const list = async (query) =>
    names(conforming('devices', await client.devices.get({ applicationId, ...query })));
  expect(await list({})).toEqual(['Attic fan', 'boiler', 'Cellar hub']);
  expect(await list({ sortDirection: 'desc', perPage: 2, page: 1 })).toEqual(['Attic fan']);
  expect(await list({ filterField: 'name', filter: '*L?r*' })).toEqual(['boiler', 'Cellar hub']);
  expect(await list({ tagFilter: [{ key: 'floor', value: '2' }] })).toEqual(['Attic fan']);
  expect(await list({ deviceClass: 'gateway' })).toEqual(['Cellar hub']);
  expect(names(await client.devices.get({ applicationId, deviceClass: ['gateway', 'system'] }))).toEqual([
    'Cellar hub',
  ]);
  expect(
    await list({ query: { $or: [{ name: { $startsWith: 'Cel' } }, { tags: { floor: '1' } }] } }),
  ).toEqual(['boiler', 'Cellar hub']);
  expect(await statusOf(list({ query: { colour: 'red' } }))).toBe(400);
  expect(await client.device.patch({ applicationId, deviceId, device: { name: 'Hub' } })).toMatchObject({
    deviceId,
    deviceClass: 'gateway',
    connectionInfo: { connected: null },
  });
  expect((await client.devices.get({ applicationId, tagsAsObject: true })).items[0].tags).toEqual({
    floor: ['2'],
  });
  await client.device.delete({ applicationId, deviceId });
  expect(await statusOf(client.device.get({ applicationId, deviceId }))).toBe(404);
});

test("a device's state shows live, and at once in every aggregation", async () => {
  const deviceId = await tenant.addDevice();
  const token = await tenant.deviceToken(deviceId);
  const { device, data } = clientOf(app, token);
  const viewer = await app.openViewer();
  const grants = ['telemetry', 'connectionState'].map((type) => ({
    sessionId: viewer.sessionId,
    deviceId,
    type,
    subscribe: true,
  }));
  await bearer(app, token).post('/grant-requests', grants);
  const start = Math.floor(Date.now() / 60_000) * 60_000 - 120_000;
  const flows = [2, 4, 4, 4, 5, 5, 7, 9];
  await device.sendState({
    applicationId,
    deviceId,
    deviceState: flows.map((flow, index) => ({ time: start + index * 1000, data: { flow } })),
  });

  const series = async (aggregation) => {
    const query = { start, duration: 59_999, resolution: 60_000, aggregation };
    const answer = await data.timeSeriesQuery({ applicationId, query });
    // The client's own schema is older than `limit`, `order` and `tags`.
    expect(Object.keys(answer)).toEqual([
      'start',
      'end',
      'resolution',
      'aggregation',
      'limit',
      'order',
      'devices',
    ]);
    expect(Object.keys(answer.devices[deviceId])).toEqual(['name', 'tags', 'points']);
    return answer.devices[deviceId].points.map((point) => point.data.flow);
  };
  expect(await series('NONE')).toEqual(flows);
  await app.drained();
  const expected = { MEAN: 5, MEDIAN: 4.5, MIN: 2, MAX: 9, SUM: 40, COUNT: 8, FIRST: 2, LAST: 9, STD_DEV: 2 };
  for (const [type, value] of Object.entries(expected))
    expect(await series(type), type).toEqual([expect.closeTo(value)]);
  expect(await series({ type: 'TIMEATVALUE', options: { value: 4 } })).toEqual([3000]);
  expect(await data.lastValueQuery({ applicationId, query: { attribute: 'flow' } })).toEqual({
    [deviceId]: { time: new Date(start + 7000).toISOString(), data: { flow: 9 } },
  });
  expect((await viewer.settle()).received('telemetry')).toEqual(flows.map((flow) => ({ flow })));

  await device.setConnectionStatus({ applicationId, deviceId, connectionStatus: { status: 'disconnected' } });
  expect((await device.get({ applicationId, deviceId })).connectionInfo.connected).toBe(0);
  expect((await viewer.settle()).received('connectionState').at(-1)).toBe(false);
  await viewer.close();
});

test('state is converted, merged by millisecond, and forgotten with its type', async () => {
  const types = { flow: 'number', on: 'boolean', _ts: 'number', deviceId: 'string', ['__proto__']: 'string' };
  const attributes = Object.entries(types).map(([name, dataType]) => ({ name, dataType }));
  const ids = { applicationId, deviceId: await tenant.addDevice({ attributes }) };
  const send = (data, time) =>
    tenant.http.post(`${tenant.path}/devices/${ids.deviceId}/state`, { data, time });
  const time = Date.now() - 5000;
  await send({ flow: '1.5', on: 'false', _ts: 7, deviceId: 'other', ['__proto__']: 1, undeclared: 1 }, time);
  await send({ flow: 2 }, { $date: new Date(time).toISOString() });
  await send({ flow: 3 }, -31 * 86_400_000);
  expect((await send({ flow: null }, time)).body).toEqual({
    type: 'Validation',
    message: 'data.flow: must be a number, string or boolean',
  });
  await app.drained();
  expect(conforming('deviceStates', await client.device.getState({ ...ids, limit: 10 }))).toEqual([
    {
      time: new Date(time).toISOString(),
      data: { flow: 2, on: false, _ts: 7, deviceId: 'other', ['__proto__']: '1' },
    },
  ]);
  await client.device.patch({
    ...ids,
    device: { attributes: [{ name: 'flow', dataType: 'string' }, attributes[1]] },
  });
  const compositeState = { on: { value: false, time: new Date(time).toISOString() } };
  expect(await client.device.getCompositeState(ids)).toEqual(compositeState);
  expect((await tenant.http.get(`${tenant.path}/devices/compositeState`)).body.items).toEqual([
    { id: ids.deviceId, name: 'Pump', compositeState },
  ]);
});

test('commands go to one device or to many, and are read back', async () => {
  const deviceId = await tenant.addDevice({ tags: [{ key: 'site', value: 'north' }] });
  const untagged = await tenant.addDevice();
  await client.device.sendCommand({
    applicationId,
    deviceId,
    deviceCommand: { name: 'start', payload: [1], time: -5000 },
  });
  await client.devices.sendCommand({
    applicationId,
    multiDeviceCommand: { name: 'stop', deviceTags: [{ value: 'north' }] },
  });
  const read = async (query) =>
    conforming('deviceCommands', await client.device.getCommand({ applicationId, deviceId, ...query }));
  expect(await read({})).toMatchObject([{ name: 'stop' }]);
  expect(await read({ sortDirection: 'asc' })).toMatchObject([{ name: 'start', payload: [1] }]);
  expect(await read({ limit: 5 })).toHaveLength(2);
  expect(await read({ deviceId: untagged })).toEqual([]);
});

test('events are listed newest first, updated and deleted', async () => {
  const post = (subject, level, creationDate) =>
    client.events.post({ applicationId, event: { subject, level, creationDate } });
  const { eventId } = conforming('event', await post('Leak', 'critical', -2000));
  await post('Door', 'info', -1000);
  await post('Old', 'warning', '2019-01-01T00:00:00Z');
  const page = conforming('events', await client.events.get({ applicationId, perPage: 2 }));
  expect([names(page), page.totalCount]).toEqual([['Door', 'Leak'], 3]);
  expect(await client.events.mostRecentBySeverity({ applicationId })).toMatchObject({
    event: { eventId },
    newCount: 3,
  });
  expect(
    await client.event.patch({ applicationId, eventId, event: { state: 'resolved', comment: 'Fixed' } }),
  ).toMatchObject({
    updates: [{ comment: 'Fixed', sourceType: 'user', stateChange: { old: 'new', new: 'resolved' } }],
  });
  await client.events.patch({
    applicationId,
    filterField: 'subject',
    filter: 'd*',
    updates: { state: 'acknowledged' },
  });
  expect(names(await client.events.get({ applicationId, state: 'new' }))).toEqual(['Old']);
  const remove = (search, body = {}) => tenant.http.post(`${tenant.path}/events/delete?${search}`, body);
  expect((await remove('filter=nothing')).body).toEqual({ removed: 0 });
  expect((await remove('filter=Door&state=new')).body).toEqual({ removed: 0 });
  expect((await remove('', { subject: { $ci: true } })).status).toBe(400);
  expect(
    await client.events.delete({ applicationId, query: { level: { $in: ['info', 'warning'] } } }),
  ).toEqual({ removed: 2 });
  expect((await client.application.get({ applicationId })).summary.eventCount).toBe(1);
  await client.event.delete({ applicationId, eventId });
  expect((await client.events.get({ applicationId })).totalCount).toBe(0);
});

test('a webhook checks its callers and records their calls without secrets', async () => {
  const webhook = {
    name: 'Hook',
    responseCode: 202,
    basicAuthUsername: 'ada',
    basicAuthPassword: 'a:b',
    verificationType: 'facebook',
    verificationCode: 'c0de',
  };
  const { token, webhookId } = await client.webhooks.post({ applicationId, webhook });
  const path = `/platform/webhooks/${token}`;
  const caller = app.anonymous.with({ authorization: `Basic ${btoa('ada:a:b')}` });
  expect((await app.anonymous.post(path, {})).status).toBe(401);
  expect((await caller.get(`${path}?hub.challenge=42&hub.verify_token=c0de`)).body).toBe('42');
  expect((await caller.put(`${path}/a/b?x=1&api_key=k`, { level: 3, password: 'p' })).status).toBe(202);
  const { items } = conforming('events', await client.events.get({ applicationId }));
  expect(items.map(({ data }) => data)).toEqual([
    { method: 'put', path: '/a/b', query: { x: '1' }, headers: expect.any(Object), body: { level: 3 } },
  ]);
  expect(
    await statusOf(
      client.webhook.patch({ applicationId, webhookId, webhook: { verificationType: 'alexa' } }),
    ),
  ).toBe(400);
  await client.webhook.patch({ applicationId, webhookId, webhook: { enabled: false } });
  expect((await caller.post(path, {})).status).toBe(404);
});

test('an export arrives by mail, with formulas as text, once in five minutes', async () => {
  const attributes = [
    { name: 'flow', dataType: 'number' },
    { name: '-note', dataType: 'string' },
  ];
  const ids = { applicationId, deviceId: await tenant.addDevice({ attributes }) };
  const time = Date.now() - 1000;
  await client.device.sendState({ ...ids, deviceState: { time, data: { flow: -1.5, '-note': '=1+1' } } });
  expect(await client.device.export({ ...ids, email: 'ada@example.com' })).toMatchObject({ jobQueued: true });
  expect(await statusOf(client.device.export(ids))).toBe(429);
  const mail = () => app.outbox().find(({ to }) => to === 'ada@example.com');
  await expect.poll(mail).toBeDefined();
  const csv = await (await fetch(/http\S+/.exec(mail().text)[0])).text();
  expect(csv).toBe(`Timestamp,ISO Date,flow,'-note\n${time},${new Date(time).toISOString()},-1.5,'=1+1\n`);
});

test('a callback that fails is made again by the timer', async () => {
  const calls = [];
  const server = createServer(async (request, response) => {
    response.writeHead(calls.push(await json(request)) === 1 ? 503 : 200).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const deviceId = await tenant.addDevice();
  const callbackUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}/done`;
  const { jobId } = (await tenant.http.post(`${tenant.path}/devices/export`, { callbackUrl })).body;
  await expect.poll(() => app.logged('job failed')).toHaveLength(1);
  await app.runTimer('housekeeping');
  expect(calls).toMatchObject([{ jobId }, { jobId }]);
  expect(await (await fetch(calls[1].downloadUrl)).text()).toContain(`${deviceId},Pump,`);
});

test.each([
  ['state', 30, { data: { flow: 1 } }],
  ['command', 30, { name: 'stop' }],
  ['webhook', 100, {}],
])('%s calls are throttled at %i across instances', async (kind, limit, body) => {
  const path =
    kind === 'webhook'
      ? `/platform/webhooks/${(await client.webhooks.post({ applicationId, webhook: { name: 'Hook' } })).token}`
      : `${tenant.path}/devices/${await tenant.addDevice()}/${kind}`;
  const answers = await Promise.all(Array.from({ length: limit + 3 }, () => tenant.http.post(path, body)));
  expect(answers.filter(({ status }) => status !== 200).map(({ body }) => body)).toEqual(
    Array(3).fill({ type: 'RateLimited', message: 'Over rate limit, request throttled' }),
  );
});

test('a report too large for history, and a blank expiry, are refused', async () => {
  const attributes = [...'abcde'].map((name) => ({ name, dataType: 'string' }));
  const data = Object.fromEntries(attributes.map(({ name }) => [name, 'x'.repeat(60_000)]));
  const deviceId = await tenant.addDevice({ attributes });
  expect(await statusOf(client.device.sendState({ applicationId, deviceId, deviceState: { data } }))).toBe(
    413,
  );
  expect(await statusOf(tenant.addToken(undefined, { expirationDate: '' }))).toBe(400);
});
