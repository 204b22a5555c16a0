import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import { unzipSync } from 'fflate';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { connectTableStore } from '../../src/azure/table/table-store.ts';
import { ResourceStore } from '../../src/platform/base/resource-store.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { Collection } from '../../src/storage/collection.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { bearer, clientOf, conforming, MISSING, newTenant, statusOf, type Tenant } from './support.ts';

let app: Devicecast;
let tenant: Tenant;
let client: Tenant['client'];
let applicationId: string;
beforeAll(async () => {
  app = await startDevicecast({
    settings: { PLATFORM_ENABLED: true },
    storageProxy: true,
    manualTimers: true,
  });
  tenant = await newTenant(app);
  ({ client } = tenant);
});
beforeEach(async () => {
  ({ applicationId } = await client.applications.post({ application: { name: 'Plant' } }));
});
afterAll(() => app.stop());

const FLOW = { name: 'flow', dataType: 'number' };
const ON = { name: 'on', dataType: 'boolean' };
const path = (rest: string) => `/platform/applications/${applicationId}${rest}`;
const tags = (pairs: object) => Object.entries(pairs).map(([key, value]) => ({ key, value }));
const add = async (name: string, fields = {}): Promise<string> =>
  (await client.devices.post({ applicationId, device: { name, attributes: [FLOW], ...fields } })).id;
const read = (deviceId: string) => client.device.get({ applicationId, deviceId });
const names = async (query = {}) =>
  conforming('devices', await client.devices.get({ applicationId, query })).items.map(({ name }) => name);
const report = (deviceId: string, deviceState: object) =>
  client.device.sendState({ applicationId, deviceId, deviceState });
const states = async (deviceId: string) =>
  (await client.device.getState({ applicationId, deviceId, limit: 100, sortDirection: 'asc' })).map(
    ({ data }) => data,
  );
const tokenWith = async (scope: string[]) =>
  (await client.applicationApiTokens.post({ applicationId, apiToken: { name: 'Script', scope } })).token;
const signIn = (credentials: object) => clientOf(app).auth.authenticateDevice({ credentials });
const lastAudit = async () => (await client.auditLogs.get({ orgId: tenant.orgId, perPage: 1 })).items[0];
const storage = () =>
  connectTableStore(parseSettings({ STORAGE_CONNECTION_STRING: app.storage.connectionString }));

async function mailTo(address: string): Promise<string> {
  const mail = () => app.outbox().find(({ to }) => to === address);
  await expect.poll(mail).toBeDefined();
  return mail().text;
}

async function fileFor(address: string): Promise<Buffer> {
  return Buffer.from(await (await fetch(/http\S+/.exec(await mailTo(address))[0])).arrayBuffer());
}

/** Has the timer find a job, named for its kind, whose last attempt has failed. */
async function exhaustAttempts(kind: string, order: object) {
  const jobs = new Collection(await storage(), 'platformjobs');
  await jobs.put(kind, kind, {
    work: { orgId: tenant.orgId, applicationId, ...order },
    attempts: 8,
    dueAt: 0,
  });
  await app.runTimer('housekeeping');
  return jobs;
}

describe('queries', () => {
  test('keys are narrowed by theirs', async () => {
    const deviceId = await add('Pump');
    const fields = [{ deviceIds: [deviceId] }, { deviceTags: [{ key: 'floor' }] }, {}];
    for (const [index, more] of fields.entries())
      await client.applicationKeys.post({ applicationId, applicationKey: { name: `${index}`, ...more } });
    const found = async (query) =>
      conforming('applicationKeys', await client.applicationKeys.get({ applicationId, query })).items.map(
        ({ name }) => name,
      );
    expect(await found({ deviceIds: deviceId.toUpperCase() })).toEqual(['0']);
    expect(await found({ deviceTags: { $tagKey: 'floor' } })).toEqual(['1']);
    expect(await found({ deviceIds: null, deviceTags: null })).toEqual(['2']);
    expect(await statusOf(found({ secretHash: { $gt: '' } }))).toBe(400);
    expect((await tenant.http.get(path('/keys?filterField=&filter=nothing'))).body.count).toBe(0);
  });

  test('devices are found by ancestor and connection time, and never among the deleted', async () => {
    const site = await add('Site', { deviceClass: 'system' });
    const hall = await add('Hall', { deviceClass: 'system', parentId: site });
    const deviceId = await add('Pump', { parentId: hall });
    for (const status of ['connected', 'disconnected'])
      await client.device.setConnectionStatus({ applicationId, deviceId, connectionStatus: { status } });
    expect(await names({ ancestorId: site })).toEqual(['Hall', 'Pump']);
    expect(await names({ ancestorId: null })).toEqual(['Site']);
    expect(await names({ connectedAt: { $gt: -600_000 }, disconnectedAt: { $ne: null } })).toEqual(['Pump']);
    expect(await names({ connectedAt: null })).toEqual(['Hall', 'Site']);
    expect(await read(deviceId)).not.toHaveProperty('connectionTimes');
    expect((await tenant.http.get(path('/devices?queryDeleted=true'))).status).toBe(400);
    expect((await tenant.http.get(path('/devices?queryDeleted=false'))).body.count).toBe(3);
  });

  test('names, tags and attributes in use are listed', async () => {
    const id = await add('pump', { tags: tags({ floor: 'b1', Site: 'North' }), attributes: [ON, FLOW] });
    await add('Fan', { tags: tags({ floor: 'B2' }) });
    await add('Valve', { tags: tags({ floor: 'b1', form: 'x' }) });
    const { devices } = client;
    const query = { name: { $ne: 'Valve' } };
    expect(conforming('tagKeysResponse', await devices.tagKeys({ applicationId, query }))).toEqual({
      tagKeys: ['floor', 'Site'],
    });
    expect(await devices.tagValues({ applicationId, key: 'floor', startsWith: 'B' })).toEqual({
      tagKey: 'floor',
      tagValues: ['b1', 'B2'],
    });
    expect(await devices.attributeNames({ applicationId })).toEqual({ attributeNames: ['flow', 'on'] });
    expect(await devices.attributeNames({ applicationId, dataType: ['boolean', 'gps'] })).toEqual({
      attributeNames: ['on'],
    });
    expect(
      conforming('deviceNamesResponse', await devices.deviceNames({ applicationId, startsWith: 'PU' })),
    ).toEqual({ deviceSummary: [{ id, name: 'pump', deviceClass: 'standalone' }] });
  });

  test("time at a value is measured in each attribute's own type", async () => {
    const deviceId = await add('Pump', { attributes: [FLOW, ON, { name: 'mode', dataType: 'string' }] });
    const start = Math.floor(Date.now() / 60_000) * 60_000 - 120_000;
    await report(deviceId, [
      { time: start, data: { flow: 2, on: true, mode: '1' } },
      { time: start + 1000, data: { flow: 1, mode: '2' } },
      { time: start + 4000, data: { flow: 0, on: false, mode: 'idle' } },
    ]);
    const series = async (query) =>
      (await client.data.timeSeriesQuery({ applicationId, query: { start, duration: 9000, ...query } }))
        .devices[deviceId].points;
    const at = async (value, attributes?) =>
      (await series({ attributes, aggregation: { type: 'TIMEATVALUE', options: { value } } })).map(
        ({ data }) => data,
      );
    expect(await at('2')).toEqual([{ flow: 1000, on: 0, mode: 3000 }]);
    expect(await at('true', ['on'])).toEqual([{ on: 4000 }]);
    expect(await at(1)).toEqual([{ flow: 3000, on: 4000, mode: 1000 }]);
    expect(await statusOf(at('idle', ['flow', 'on']))).toBe(400);
    expect(
      await series({ resolution: 2000.4, attributes: ['flow'], aggregation: { type: 'MAX', options: {} } }),
    ).toEqual([
      { time: new Date(start).toISOString(), data: { flow: 2 } },
      { time: new Date(start + 4000).toISOString(), data: { flow: 0 } },
    ]);
  });
});

describe('exports', () => {
  test('hold the devices of a query as JSON, or a file for each device', async () => {
    const [pump, fan] = [await add('Pump'), await add('Fan', { attributes: [ON] })];
    const time = Date.now() - 1000;
    await report(pump, { time, data: { flow: 1 } });
    const options = { query: { name: 'Fan' }, format: 'json', email: 'json@example.com' };
    conforming('jobEnqueuedResult', await client.devices.export({ applicationId, options }));
    await client.data.export({
      applicationId,
      query: { email: 'zip@example.com', options: { filePerDevice: true, includeDate: false } },
    });
    const listed = JSON.parse(`${await fileFor('json@example.com')}`);
    expect(listed.map((device) => conforming('device', device).deviceId)).toEqual([fan]);
    const files = Object.entries(unzipSync(await fileFor('zip@example.com')));
    expect(Object.fromEntries(files.map(([name, bytes]) => [name, `${Buffer.from(bytes)}`]))).toEqual({
      [`${pump}.csv`]: `ID,Timestamp,flow\n${pump},${time},1\n`,
      [`${fan}.csv`]: 'ID,Timestamp,on\n',
    });
  });

  test('that were stored without a kind still run', async () => {
    const deviceIds = [await add('Pump')];
    const work = { orgId: tenant.orgId, applicationId, deviceIds, email: 'stored@example.com' };
    await new Collection(await storage(), 'platformjobs').put('export', 'old', {
      work,
      attempts: 1,
      dueAt: 0,
    });
    await app.runTimer('housekeeping');
    expect(`${await fileFor('stored@example.com')}`).toContain(`${deviceIds[0]},Pump,`);
  });
});

test.each([
  ['export', (to) => ({ deviceIds: [], ...to }), 'Your export in Plant has failed'],
  [
    'fleet-operation',
    (to) => ({ work: { action: 'delete', deviceIds: [] }, recipient: to }),
    'Your deletion in Plant has failed',
  ],
  [
    'bulk-creation',
    (to) => ({ work: {}, recipient: {}, defaultEmail: to.email }),
    'Your creation of devices in Plant has failed',
  ],
])('a job of the kind %s that is given up says so', async (kind, orderFor, subject) => {
  const email = `${kind}@example.com`;
  await exhaustAttempts(kind, orderFor({ email }));
  expect(await mailTo(email)).toContain('could not be');
  expect(app.outbox().find(({ to }) => to === email).subject).toBe(subject);
});

test('the callback of a job that is given up hears of the failure, and the job is gone', async () => {
  const calls = [];
  const server = createServer(async (request, response) => {
    calls.push(await json(request));
    response.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const recipient = { callbackUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}/done` };
  const orders = {
    export: { deviceIds: [], ...recipient },
    'fleet-operation': { work: { action: 'delete', deviceIds: [] }, recipient },
    'bulk-creation': { work: {}, recipient },
  };
  const error = expect.stringContaining('could not be');
  for (const [kind, order] of Object.entries(orders)) {
    const jobs = await exhaustAttempts(kind, order);
    await expect.poll(() => calls).toEqual([{ success: false, jobId: kind, applicationId, error }]);
    expect(await jobs.get(kind, kind)).toBeUndefined();
    calls.length = 0;
  }
});

describe('fleet operations', () => {
  const patch = async (patchInfo) =>
    conforming('devicesUpdated', await client.devices.patch({ applicationId, patchInfo }));
  const set = (target, value, more = {}) => ({ operation: 'set', target, value, ...more });
  const remove = (target, more = {}) => ({ operation: 'remove', target, ...more });

  test('an update applies each operation, and says which devices it failed for', async () => {
    const site = await add('Site', { attributes: [{ name: 'on', dataType: 'string' }] });
    const pump = await add('Pump', {
      description: 'Old',
      tags: [...tags({ floor: '1', old: 'x' }), ...tags({ floor: '2' })],
      attributes: [
        { ...FLOW, description: 'Old', attributeTags: { old: 'x' } },
        { name: 'spare', dataType: 'gps' },
      ],
    });
    const attributeName = 'flow';
    const updateOperations = [
      set('name', 'Main'),
      set('parentId', site),
      set('tag', { key: 'floor', value: '3' }),
      set('attributeTag', { key: 'unit', value: 'l/s' }, { attributeName }),
      set('attributeContentType', 'text/plain', { attributeName }),
      remove('description'),
      remove('tag', { tagKey: 'old' }),
      remove('attribute', { attributeName: 'spare' }),
      remove('attributeDescription', { attributeName }),
      remove('attributeTag', { attributeName, tagKey: 'old' }),
      { operation: 'add', target: 'attribute', value: ON },
    ];
    expect(await patch({ deviceIds: [pump, site, MISSING], updateOperations })).toEqual({
      updated: 1,
      skipped: 0,
      failed: 2,
      errors: [
        { deviceId: site, message: 'The device already has an attribute named on' },
        { deviceId: MISSING, message: 'Device was not found' },
      ],
    });
    const device = await read(pump);
    expect(device).toMatchObject({ name: 'Main', parentId: site, tags: tags({ floor: '3' }) });
    expect(device).not.toHaveProperty('description');
    expect(device.attributes).toEqual([
      { ...FLOW, contentType: 'text/plain', attributeTags: { unit: 'l/s' } },
      ON,
    ]);
    expect(await patch({ query: { name: 'Main' }, updateOperations })).toEqual({
      updated: 0,
      skipped: 1,
      failed: 0,
    });
    expect(await lastAudit()).toMatchObject({ requestResource: 'devices', responseBody: { skipped: 1 } });
    expect((await patch({ query: {}, updateFields: { parentId: pump } })).failed).toBe(2);
  });

  test.each([
    ['no devices', { updateFields: { name: 'All' } }],
    ['no change', { query: {} }],
    ['ids beside a query for all', { deviceIds: [MISSING], query: {}, updateFields: { name: 'All' } }],
    ['an unknown target', { query: {}, updateOperations: [set('id', MISSING)] }],
    [
      'a rename that a repeat would undo',
      {
        query: {},
        updateOperations: [
          remove('attribute', { attributeName: 'b' }),
          set('attributeName', 'b', { attributeName: 'a' }),
        ],
      },
    ],
  ])('an update with %s is refused', async (_, patchInfo) => {
    expect(await statusOf(patch(patchInfo))).toBe(400);
  });

  test('losing a tag or being deleted ends live grants before the answer', async () => {
    const north = { tags: tags({ site: 'north' }) };
    const [own, untagged, deleted] = [await add('A', north), await add('B', north), await add('C', north)];
    const applicationKey = { deviceTags: north.tags };
    const { key, secret } = await client.applicationKeys.post({ applicationId, applicationKey });
    const { token } = await signIn({ deviceId: own, key, secret });
    const viewer = await app.openViewer();
    const { sessionId } = viewer;
    const ids = [own, untagged, deleted];
    await bearer(app, token).post(
      '/grant-requests',
      ids.map((deviceId) => ({ sessionId, deviceId, type: 'telemetry', subscribe: true })),
    );
    await patch({ deviceIds: [untagged], updateOperations: [remove('tag', { tagKey: 'site' })] });
    expect(
      conforming(
        'bulkDeleteResponse',
        await client.devices.delete({ applicationId, options: { query: { name: 'C' } } }),
      ),
    ).toEqual({ removed: 1, failed: 0 });
    for (const [flow, id] of ids.entries()) app.sendTelemetry(id, { flow });
    expect((await viewer.settle()).received('telemetry')).toEqual([{ flow: 0 }]);
    expect(await names()).toEqual(['A', 'B']);
    await viewer.close();
  });

  test('a deletion that is made a job mails its result', async () => {
    await add('Pump');
    const options = { query: {}, forceJob: true, email: 'deleted@example.com' };
    conforming('jobEnqueuedResult', await client.devices.delete({ applicationId, options }));
    expect(await mailTo(options.email)).toBe('removed: 1\nfailed: 0\n');
    expect(await names()).toEqual([]);
    expect(await lastAudit()).toMatchObject({ requestAction: 'delete', responseStatus: 202 });
  });

  test('data is removed by period and attribute, and can be sent anew', async () => {
    const [deviceId, other] = [await add('Pump', { attributes: [FLOW, ON] }), await add('Fan')];
    const ids = { applicationId, deviceId };
    const start = Date.now() - 10_000;
    const reports = [0, 1, 2].map((flow) => ({ time: start + flow * 1000, data: { flow, on: true } }));
    for (const id of [deviceId, other]) await report(id, reports);
    await client.device.sendCommand({ ...ids, deviceCommand: { name: 'stop', time: start + 1000 } });
    await client.device.setConnectionStatus({ ...ids, connectionStatus: { status: 'connected' } });
    await app.drained();

    const options = {
      query: { name: 'Pump' },
      start: start + 1000,
      attributes: ['flow'],
      keepCommandHistory: true,
    };
    conforming('jobEnqueuedResult', await client.devices.removeData({ applicationId, options }));
    expect(await states(deviceId)).toEqual([{ flow: 0, on: true }, { on: true }, { on: true }]);
    expect(await states(other)).toHaveLength(3);
    expect(Object.keys((await app.admin.get(`/lastValue/${deviceId}`)).body.data)).toEqual(['on']);
    expect(await client.device.getLogEntries(ids)).toEqual([]);
    expect(await client.device.getCommand(ids)).toHaveLength(1);

    await client.device.removeData({ ...ids, end: start + 1000 });
    expect(await client.device.getCommand(ids)).toEqual([]);
    await report(deviceId, { time: start, data: { flow: 9 } });
    expect(await states(deviceId)).toEqual([{ flow: 9 }, { on: true }]);
  });

  test('a removal of data is refused if it would pass over what narrows it', async () => {
    const deviceId = await add('Pump');
    await report(deviceId, { time: -1000, data: { flow: 1 } });
    const data = path(`/devices/${deviceId}/data`);
    const answers = [
      await tenant.http.delete(data, { end: 5 }),
      await tenant.http.delete(`${data}?attribute=on`),
      await tenant.http.delete(`${data}?keepCommandHistory=true`),
      await tenant.http.get(path('/keys?query.name=x')),
    ];
    expect(answers.map(({ status }) => status)).toEqual([400, 400, 400, 400]);
    expect(await states(deviceId)).toEqual([{ flow: 1 }]);
  });

  test('a renamed attribute keeps its history', async () => {
    const deviceId = await add('Pump');
    await report(deviceId, { time: -1000, data: { flow: 1 } });
    await patch({ query: {}, updateOperations: [set('attributeName', 'rate', { attributeName: 'flow' })] });
    expect(await states(deviceId)).toEqual([{ rate: 1 }]);
    const attributes = path(`/devices/${deviceId}/attributes`);
    expect((await tenant.http.patch(`${attributes}/rate`, { name: 'speed' })).body).toEqual({
      ...FLOW,
      name: 'speed',
    });
    await tenant.http.post(attributes, FLOW);
    expect(await states(deviceId)).toEqual([{ speed: 1 }]);
  });
});

test('attributes are added, listed, changed and removed one at a time', async () => {
  const deviceId = await add('Pump');
  const list = path(`/devices/${deviceId}/attributes`);
  const { http } = tenant;
  const added = await Promise.all(
    [ON, { name: 'Place', dataType: 'gps' }].map((each) => http.post(list, each)),
  );
  expect(added[0]).toMatchObject({ status: 201, body: ON });
  expect((await http.get(`${list}?sortDirection=desc`)).body).toMatchObject({
    items: [{ name: 'Place' }, ON, FLOW],
    totalCount: 3,
    deviceId,
  });
  expect((await http.get(`${list}?filterField=dataType&filter=bool*`)).body.items).toEqual([ON]);
  await http.patch(`${list}/on`, { description: 'Running' });
  expect((await http.get(`${list}/on`)).body).toEqual({ ...ON, description: 'Running' });
  expect(await lastAudit()).toMatchObject({
    requestResource: 'deviceAttribute',
    secondaryTargetId: deviceId,
  });
  const refused = [
    await http.post(list, ON),
    await http.patch(`${list}/on`, { name: 'flow' }),
    await http.patch(`${list}/on`, { dataType: 'string' }),
    await http.delete(`${list}/nothing`),
  ];
  expect(refused.map(({ status }) => status)).toEqual([400, 400, 400, 404]);

  await report(deviceId, { data: { flow: 1, on: true } });
  expect((await http.delete(`${list}/flow`)).body).toEqual({ success: true });
  await http.post(list, FLOW);
  expect(await states(deviceId)).toEqual([{ on: true }]);
});

describe('recipes', () => {
  const addRecipe = async (more = {}): Promise<string> => {
    const deviceRecipe = { name: 'Pumps', deviceName: 'Pump', attributes: [FLOW], ...more };
    return conforming('deviceRecipe', await client.deviceRecipes.post({ applicationId, deviceRecipe })).id;
  };
  const bulkCreate = (deviceRecipeId, bulkInfo, caller = client) =>
    caller.deviceRecipe.bulkCreate({ applicationId, deviceRecipeId, bulkInfo });
  const rowsOf = (csv): any[] => parse(csv, { columns: true });

  test('are a resource, and go with their application', async () => {
    const deviceRecipeId = await addRecipe({ tags: tags({ floor: '1' }), deviceClass: 'peripheral' });
    const ids = { applicationId, deviceRecipeId };
    const changed = await client.deviceRecipe.patch({
      ...ids,
      deviceRecipe: { name: 'New' },
      tagsAsObject: true,
    });
    expect(changed).toMatchObject({ name: 'New', deviceClass: 'peripheral', tags: { floor: ['1'] } });
    expect(changed).not.toHaveProperty('home');
    expect(await statusOf(addRecipe({ parentId: MISSING }))).toBe(400);
    await client.deviceRecipe.delete({ applicationId, deviceRecipeId: await addRecipe() });
    expect(conforming('deviceRecipes', await client.deviceRecipes.get({ applicationId })).count).toBe(1);
    expect((await client.application.get({ applicationId })).summary.deviceRecipeCount).toBe(1);

    await client.application.delete({ applicationId });
    const store = await storage();
    const left = (name) => () => new Collection(store, name).list(applicationId);
    await expect.poll(left('platformrecipes')).toEqual([]);
    await expect.poll(left('platformquotas')).toEqual([]);
  });

  test("make a device and a key for each good row of a spreadsheet's CSV", async () => {
    const gatewayId = await add('Hub', { deviceClass: 'gateway' });
    const recipeId = await addRecipe({
      deviceClass: 'peripheral',
      deviceDescription: 'Wet',
      tags: tags({ floor: '1' }),
    });
    const csv = `\ufeffNAME;Floor;Gateway;note\r\n"North; 1";2;;=1+1\r\n;;;\r\n\r\n;;;b\r\nLost;;${MISSING};\r\n`;
    const bulkInfo = {
      csv,
      nameColumn: 'name',
      gatewayIdColumn: 'gateway',
      gatewayId,
      makeUniqueKeySecret: true,
    };
    const answer = conforming('deviceRecipeBulkCreate', await bulkCreate(recipeId, bulkInfo));
    const [north, generated, lost] = rowsOf(answer.csvResult);

    expect(answer).toMatchObject({ created: 2, failed: 1 });
    expect(north).toMatchObject({ NAME: 'North; 1', Gateway: gatewayId, note: "'=1+1", creationErrors: '' });
    expect(generated).toMatchObject({ NAME: 'Pump 0000', Floor: '1' });
    expect(lost).toMatchObject({ losantDeviceId: '', losantDeviceSecret: '' });
    expect(lost.creationErrors).toContain('gatewayId');
    expect(await read(north.losantDeviceId)).toMatchObject({
      description: 'Wet',
      gatewayId,
      attributes: [FLOW],
      tags: tags({ floor: '2', note: '=1+1', DeviceRecipe: 'Pumps' }),
    });
    const { items } = await client.applicationKeys.get({
      applicationId,
      sortField: 'id',
      sortDirection: 'asc',
    });
    expect(items.map(({ key, deviceIds }) => [key, ...deviceIds])).toEqual(
      [north, generated].map((row) => [row.losantDeviceKey, row.losantDeviceId]),
    );
    expect(await lastAudit()).toMatchObject({ secondaryTargetId: recipeId, requestAction: 'bulkCreate' });
    expect((await lastAudit()).responseBody).toEqual({ created: 2, failed: 1 });
    await expect(bulkCreate(recipeId, { csv: answer.csvResult })).rejects.toThrow(
      'line 2 has a losantDeviceId',
    );
  });

  test('make keys only for those who may', async () => {
    const recipeId = await addRecipe();
    const narrow = clientOf(app, await tokenWith(['deviceRecipe.bulkCreate']));
    expect(await statusOf(bulkCreate(recipeId, { count: 1, makeUniqueKeySecret: true }, narrow))).toBe(403);
    expect(await statusOf(bulkCreate(recipeId, { count: 5001 }))).toBe(400);
    await bulkCreate(recipeId, { count: 2 }, narrow);
    expect(await names()).toEqual(['Pump 0000', 'Pump 0001']);
  });

  test('bring back no device or key that was deleted before the job was repeated', async () => {
    const recipeId = await addRecipe();
    const { calls, faults } = app.storage;
    const failures = app.logged('job failed').length;
    calls.length = 0;
    faults.inject(403, {
      applies: ({ url }) =>
        url.includes('platformquotas') &&
        calls.some(({ table, rows }) => table === 'platformdevices' && rows > 0),
    });
    const bulkInfo = { count: 4, makeUniqueKeySecret: true, email: 'repeated@example.com' };
    await bulkCreate(recipeId, bulkInfo);
    await expect.poll(() => app.logged('job failed')).toHaveLength(failures + 1);
    faults.clear();
    const byId = { applicationId, sortField: 'id', sortDirection: 'asc' };
    const keyIds = async () => (await client.applicationKeys.get(byId)).items.map(({ id }) => id);
    const [, , revoked, kept] = await keyIds();
    await client.device.delete({ applicationId, deviceId: (await client.devices.get(byId)).items[0].id });
    await client.devices.delete({ applicationId, options: { query: { name: 'Pump 0001' } } });
    await client.applicationKey.delete({ applicationId, applicationKeyId: revoked });
    await app.runTimer('housekeeping');

    const rows = rowsOf(await fileFor(bulkInfo.email));
    expect(rows.map(({ creationErrors }) => /deleted/.test(creationErrors))).toEqual([
      true,
      true,
      false,
      false,
    ]);
    expect(rows.map(({ losantDeviceSecret }) => losantDeviceSecret !== '')).toEqual([
      false,
      false,
      false,
      true,
    ]);
    expect(await names()).toEqual(['Pump 0002', 'Pump 0003']);
    expect(await keyIds()).toEqual([kept]);
  });

  test('finish a creation that storage broke off, with no device made twice and no scan for each', async () => {
    const recipeId = await addRecipe();
    const { calls, faults } = app.storage;
    const failures = app.logged('job failed').length;
    calls.length = 0;
    const ofDevices = () => calls.filter(({ table }) => table === 'platformdevices');
    faults.inject(403, {
      applies: ({ url }) => url.includes('platformquotas') && ofDevices().some(({ rows }) => rows > 0),
    });
    const bulkInfo = { count: 260, makeUniqueKeySecret: true, email: 'bulk@example.com' };
    conforming('jobEnqueuedResult', await bulkCreate(recipeId, bulkInfo));
    await expect.poll(() => app.logged('job failed')).toHaveLength(failures + 1);
    faults.clear();
    await app.runTimer('housekeeping');

    const rows = rowsOf(await fileFor(bulkInfo.email));
    expect(ofDevices().length).toBeLessThan(100);
    expect(rows.filter(({ creationErrors }) => !creationErrors)).toHaveLength(260);
    expect((await client.application.get({ applicationId })).summary).toMatchObject({
      deviceCount: 260,
      keyCount: 260,
    });
    for (const row of [rows[0], rows[259]]) {
      const { losantDeviceId: deviceId, losantDeviceKey: key, losantDeviceSecret: secret } = row;
      expect(await signIn({ deviceId, key, secret })).toMatchObject({ deviceId });
    }
  });
});

test('a limit holds among racing instances, counts what was there before, and frees what is removed', async () => {
  const store = await storage();
  const instances = [0, 1, 2].map(() => new ResourceStore<any>(store, 'limited', 'Item', 5));
  const item = (index: number) => ({ id: `${index}`.padStart(24, '0') });
  await new Collection(store, 'limited').put('parent', item(99).id, item(99));
  const race = async (from: number) => {
    await Promise.allSettled(
      Array.from({ length: 9 }, (_, n) => instances[n % 3].add('parent', item(from + n))),
    );
    return instances[0].all('parent');
  };
  const stored = await race(0);
  expect(stored).toHaveLength(5);
  await expect(instances[0].add('parent', item(50))).rejects.toThrow('Item limit of 5 is reached');
  await instances[1].remove('parent', stored[0].id, stored[1].id);
  expect(await race(10)).toHaveLength(5);
});
