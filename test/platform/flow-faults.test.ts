import { createServer, type ServerResponse } from 'node:http';
import { TableClient, TableServiceClient } from '@azure/data-tables';
import { QueueServiceClient } from '@azure/storage-queue';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { connect } from '../../src/functions/connect.ts';
import { queueConnectionOf } from '../../src/functions/optional-parts.ts';
import { createLive } from '../../src/live/live.ts';
import { closeServer, listen } from '../../src/local/loopback.ts';
import { createPlatform } from '../../src/platform/platform-api.ts';
import { QUEUE_NAME } from '../../src/ports/queue.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { Log } from '../../src/support/log.ts';
import { Metrics } from '../../src/support/metrics.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { addFlow, count, debug, node, report, subjects, trigger } from './flow-support.ts';
import { newTenant, type Tenant } from './support.ts';

const INSECURE = { allowInsecureConnection: true };

let app: Devicecast;
let tenant: Tenant;
let serverUrl: string;
/** Calls under /hold get no answer until the test gives one. */
const calls: { url: string; response: ServerResponse }[] = [];
let isHolding = true;
const server = createServer(({ url }, response) => {
  calls.push({ url, response });
  if (!isHolding || !url.startsWith('/hold')) response.end();
});

beforeAll(async () => {
  app = await startDevicecast({
    storageProxy: true,
    manualTimers: true,
    queueInstances: 2,
    settings: {
      PLATFORM_ENABLED: true,
      AzureFunctionsJobHost__extensions__queues__visibilityTimeout: '00:00:00',
    },
  });
  tenant = await newTenant(app);
  serverUrl = `http://127.0.0.1:${await listen(server, 0)}`;
});
afterAll(() => Promise.all([app.stop(), closeServer(server)]));

const call = (id: string, path: string, ...next: string[]) =>
  node(id, 'HttpNode', { uriTemplate: serverUrl + path }, next);
const urls = (prefix: string) => calls.map(({ url }) => url).filter((url) => url.startsWith(prefix));
const latch = (...next: string[]) =>
  node(
    'latch',
    'LatchNode',
    {
      latchExpression: '{{data.flow}} > 100',
      resetExpression: '{{data.flow}} < 10',
      latchIdTemplate: '{{deviceId}}',
    },
    [],
    next,
  );
const flows = (...values: number[]) => values.map((flow, index) => ({ data: { flow }, time: -1000 + index }));
const idle = () =>
  expect.poll(() => app.runtime.host.queueInstances.map(({ underWay }) => underWay)).toEqual([0, 0]);

function whileTicking(waiting: Promise<unknown>) {
  const ticking = setInterval(() => app.runTimer('tick'), 500);
  return waiting.finally(() => clearInterval(ticking));
}

/** The storage calls of the trigger and the workers, for what `enqueue` puts in the hub. */
async function callsFor(enqueue: () => Promise<unknown>, settled: () => Promise<unknown> = async () => {}) {
  const { pumps } = app.runtime.host;
  for (const pump of pumps) pump.pause();
  await enqueue();
  app.storage.calls.length = 0;
  for (const pump of pumps) pump.resume();
  await app.drained();
  await settled();
  return [...app.storage.calls];
}

test("without workflows a batch makes no call for them, nor does it for another application's", async () => {
  const deviceId = await tenant.addDevice();
  const tablesOfBatch = async () =>
    (await callsFor(() => report(tenant, deviceId, { data: { flow: 1 } }))).map(({ table }) => table).sort();
  await tablesOfBatch();
  const without = await tablesOfBatch();
  expect(without.filter((table) => table.startsWith('platform'))).toEqual([]);
  expect(without.filter((table) => table === 'control')).toHaveLength(1);

  const other = await tenant.client.applications.post({ application: { name: 'Other' } });
  const path = `/platform/applications/${other.id}`;
  await addFlow(
    { ...tenant, path },
    { triggers: [trigger('deviceTag', '/', 'show')], nodes: [debug('show')] },
  );
  await tablesOfBatch();
  expect(await tablesOfBatch()).toEqual(without);
});

test('without workflows a webhook call reads the change marker once, and nothing else for them', async () => {
  const hook = succeeded(await tenant.http.post(`${tenant.path}/webhooks`, { name: 'Hook' })).body;
  const callHook = async () => succeeded(await app.anonymous.post(`/platform/webhooks/${hook.token}`, {}));
  await callHook();
  app.storage.calls.length = 0;
  await callHook();
  const tables = app.storage.calls.map(({ table }) => table);
  expect(tables.filter((table) => /control|flow/.test(table))).toEqual(['control']);
});

test('a deployment from before workflows has no queue trigger, and refuses only to save one', async () => {
  const settings = parseSettings(app.runtime.settings);
  expect(queueConnectionOf({ ...settings, STORAGE_CONNECTION_STRING: undefined })).toBeFalsy();
  const log = new Log('error');
  const live = createLive({ settings, log, metrics: new Metrics(log), ...(await connect(settings)) });
  const platform = createPlatform({ live, queue: undefined } as any);
  const statusOf = async (method: string, path: string, body?: object) => {
    const request: any = {
      method,
      segments: (tenant.path + path).split('/').slice(1),
      query: new URLSearchParams(),
      headers: new Headers({ authorization: `Bearer ${tenant.token}` }),
      clientAddress: async () => '127.0.0.1',
      bytes: async () => Buffer.from(body ? JSON.stringify(body) : ''),
    };
    return (await platform.respond(request)).status;
  };
  await platform.tick();
  expect(await statusOf('POST', '/flows', { name: 'Flow' })).toBe(501);
  expect(await statusOf('GET', '/flows')).toBe(200);
  expect(await statusOf('POST', '/events', { level: 'info', subject: 'Hook' })).toBe(201);
});

test('reports that change no latch are queued, run and counted without a write for each', async () => {
  const deviceId = await tenant.addDevice();
  const flow = await addFlow(tenant, {
    triggers: [trigger('deviceId', deviceId, 'latch')],
    nodes: [latch()],
  });
  const made = await callsFor(
    () => report(tenant, deviceId, flows(...Array(600).fill(50))),
    async () => {
      await flow.ran(600);
      await idle();
    },
  );
  const writes = made
    .filter(({ table }) => table.startsWith('platformflow'))
    .reduce((sum, { rows }) => sum + rows, 0);
  expect(writes).toBeGreaterThan(0);
  expect(writes).toBeLessThan(60);
});

test('after a kill and a replay, every run has happened once, in order, and took the same branches', async () => {
  const tags = [{ key: 'kind', value: 'killed' }];
  const [a, b] = [await tenant.addDevice({ name: 'A', tags }), await tenant.addDevice({ name: 'B', tags })];
  const copy = await tenant.addDevice();
  const columns = [{ name: 'flow', dataType: 'number', constraint: 'required' }];
  const table = succeeded(
    await tenant.http.post(`${tenant.path}/data-tables`, { name: 'Peaks', columns }),
  ).body;
  const event = (id, next: string[] = []) =>
    node(
      id,
      'CreateEventNode',
      { levelTemplate: 'info', subjectTemplate: `${id} {{deviceName}} {{data.flow}}` },
      next,
    );
  const rowFields = [{ columnTemplate: 'flow', valueTemplate: '{{data.flow}}' }];
  const attrInfos = [{ key: 'flow', valueTemplate: '{{data.flow}}' }];
  const flow = await addFlow(tenant, {
    triggers: [trigger('deviceTag', 'kind/killed', 'runs')],
    nodes: [
      count('runs', 'note'),
      call('note', '/order/{{deviceName}}/{{data.flow}}', 'latch'),
      latch('peaks'),
      count('peaks', 'before'),
      event('before', ['row']),
      node(
        'row',
        'DataTableInsertRowNode',
        { dataTableIdTemplate: table.id, dataMethod: 'individualFields', rowFields },
        ['state'],
      ),
      node(
        'state',
        'DeviceChangeStateNode',
        { deviceId: copy, attrDataMethod: 'individualFields', attrInfos, timeSourceType: 'now' },
        ['hold'],
      ),
      call('hold', '/hold/kill', 'after'),
      event('after'),
    ],
  });
  const follower = await addFlow(tenant, {
    triggers: [
      trigger('deviceId', copy, 'n'),
      trigger('dataTable', table.id, 'n'),
      trigger('event', 'any', 'n'),
    ],
    nodes: [count('n')],
  });
  await report(tenant, a, flows(50, 101, 102, 5, 103));
  await report(tenant, b, flows(201, 202));
  await expect.poll(() => urls('/hold/kill')).toHaveLength(2);

  const { host, eventHub } = app.runtime;
  await Promise.all([...host.queueInstances, ...host.triggerInstances].map((instance) => instance.kill()));
  isHolding = false;
  for (const partition of eventHub.partitions) partition.rewind();
  await app.drained();
  // The lost worker's message stays hidden for ten minutes.
  await whileTicking(flow.ran(7));

  expect(urls('/order/A')).toEqual([50, 101, 102, 5, 103].map((value) => `/order/A/${value}`));
  expect(urls('/order/B')).toEqual(['/order/B/201', '/order/B/202']);
  expect(urls('/hold/kill')).toHaveLength(5);
  const peaks = ['A 101', 'A 103', 'B 201'];
  expect((await subjects(tenant)).filter((subject) => subject !== 'Hook')).toEqual(
    ['after', 'before'].flatMap((id) => peaks.map((peak) => `${id} ${peak}`)),
  );
  expect(await flow.get('/storage')).toEqual({ runs: 7, peaks: 3 });
  expect((await tenant.http.get(`${tenant.path}/data-tables/${table.id}/rows`)).body.totalCount).toBe(3);
  await whileTicking(follower.ran(12));
  expect(await follower.get('/storage')).toEqual({ n: 12 });
  succeeded(await tenant.http.delete(follower.path));
});

test('a mail that was sent just before a kill is not delivered again', async () => {
  const { host, outbox } = app.runtime;
  const config = { toAddresses: ['plant@example.com'], subjectTemplate: 'Once', bodyTemplate: 'Only' };
  const flow = await addFlow(tenant, {
    triggers: [trigger('virtualButton', 'b', 'mail')],
    nodes: [node('mail', 'StructureEmailNode', config)],
  });
  let sends = 0;
  // Fails no mail. From the first on storage hangs, so no checkpoint records it.
  outbox.faults.inject(500, {
    applies() {
      if (++sends === 1) app.storage.faults.inject('hang');
      return false;
    },
  });
  await flow.press();
  await expect.poll(() => app.outbox()).toHaveLength(1);
  await Promise.all(host.queueInstances.map((instance) => instance.kill()));
  app.storage.faults.clear();
  expect(await whileTicking(flow.ran(1))).toEqual([
    expect.not.objectContaining({ error: expect.anything() }),
  ]);
  expect([sends, app.outbox().length]).toEqual([2, 1]);
  outbox.faults.clear();
});

test('a slow run holds up only its own device in its own workflow, and not live data', async () => {
  isHolding = true;
  const tags = [{ key: 'kind', value: 'slow' }];
  const [slow, quick] = [
    await tenant.addDevice({ name: 'hold', tags }),
    await tenant.addDevice({ name: 'quick', tags }),
  ];
  const triggers = [trigger('deviceTag', 'kind/slow', 'go')];
  const flow = await addFlow(tenant, { triggers, nodes: [call('go', '/{{deviceName}}/slow/{{data.flow}}')] });
  const other = await addFlow(tenant, { triggers, nodes: [count('go')] });
  await report(tenant, slow, flows(1, 2));
  await expect.poll(() => urls('/hold/slow')).toHaveLength(1);
  await report(tenant, quick, flows(3, 4));
  await app.drained();
  await other.ran(4);
  await expect.poll(() => urls('/quick')).toHaveLength(2);
  expect(urls('/hold/slow')).toEqual(['/hold/slow/1']);
  isHolding = false;
  calls.findLast(({ url }) => url === '/hold/slow/1').response.end();
  await flow.ran(4);
  expect(urls('/hold/slow')).toEqual(['/hold/slow/1', '/hold/slow/2']);
});

test("delays that fill a workflow's slots hold up neither another application's workflow nor live data", async () => {
  const { id: applicationId } = await tenant.client.applications.post({ application: { name: 'Sleepy' } });
  const sleepy = { ...tenant, path: `/platform/applications/${applicationId}` };
  const device = { name: 'Sleeper', attributes: [{ name: 'flow', dataType: 'number' }] };
  const sleeper = (await tenant.client.devices.post({ applicationId, device })).id;
  const delayed = await addFlow(sleepy, {
    triggers: [
      trigger('deviceId', sleeper, 'started'),
      ...Array(99).fill(trigger('virtualButton', 'b', 'started')),
    ],
    nodes: [count('started', 'wait'), node('wait', 'DelayNode', { delay: '59' })],
  });
  await report(sleepy, sleeper, flows(1, 2, 3));
  await app.drained();
  for (const _ of [1, 2, 3]) await delayed.press({ key: 'b' });
  await expect.poll(() => delayed.get('/storage')).toEqual({ started: 200 });

  const deviceId = await tenant.addDevice();
  const flow = await addFlow(tenant, { triggers: [trigger('deviceId', deviceId, 'n')], nodes: [count('n')] });
  const viewer = await (await app.openViewer()).watch(sleeper);
  await report(sleepy, sleeper, { data: { flow: 4 } });
  await report(tenant, deviceId, { data: { flow: 5 } });
  await flow.ran(1);
  expect((await viewer.settle()).received('telemetry', sleeper)).toEqual([{ flow: 4 }]);
  expect((await delayed.get()).stats.runCount).toBe(0);
  await viewer.close();
  succeeded(await tenant.http.delete(delayed.path));
});

test('a silence fires once, also for a timer that starts afresh, and not for a device that is gone', async () => {
  const tags = [{ key: 'kind', value: 'quiet' }];
  const [kept, removed] = [await tenant.addDevice({ tags }), await tenant.addDevice({ tags })];
  const triggers = [trigger('deviceTagInactivity', 'kind/quiet', 'n', { seconds: 1 })];
  const flow = await addFlow(tenant, { triggers, nodes: [count('n')] });
  for (const deviceId of [removed, kept]) await report(tenant, deviceId, { data: { flow: 1 } });
  await app.drained();
  succeeded(await tenant.http.delete(`${tenant.path}/devices/${removed}`));
  await whileTicking(flow.ran(1));
  await app.runtime.host.timerInstance.kill();
  await app.runTimer('tick');
  expect(await flow.ran(1)).toMatchObject([{ triggerId: kept }]);
});

test('the host sets aside a message that is not Base64, or that fails every time', async () => {
  const service = QueueServiceClient.fromConnectionString(app.runtime.settings.STORAGE_CONNECTION_STRING);
  const texts = ['{"plain":true}', btoa('{"flowId":1}')];
  for (const text of texts) await service.getQueueClient(QUEUE_NAME).sendMessage(text);
  await expect.poll(() => app.logs.filter((line) => line.includes('moved a message'))).toHaveLength(2);
  const { peekedMessageItems } = await service
    .getQueueClient(`${QUEUE_NAME}-poison`)
    .peekMessages({ numberOfMessages: 9 });
  expect(peekedMessageItems.map(({ messageText }) => messageText)).toEqual(texts);
  expect(app.logs.filter((line) => line.startsWith('workflows failed'))).toHaveLength(5);
});

test('a deleted application leaves nothing of its workflows', async () => {
  const { id } = await tenant.client.applications.post({ application: { name: 'Doomed' } });
  const doomed = { ...tenant, path: `/platform/applications/${id}` };
  const flow = await addFlow(doomed, { triggers: [trigger('virtualButton', 'b', 'n')], nodes: [count('n')] });
  succeeded(await tenant.http.post(`${flow.path}/versions`, { version: 'v1' }));
  await flow.press();
  await flow.ran(1);
  await idle();
  const tables = TableServiceClient.fromConnectionString(
    app.runtime.settings.STORAGE_CONNECTION_STRING,
    INSECURE,
  );
  const tablesHolding = async () => {
    const holding = [];
    for await (const { name } of tables.listTables()) {
      if (!name.includes('platformflow')) continue;
      const table = TableClient.fromConnectionString(
        app.runtime.settings.STORAGE_CONNECTION_STRING,
        name,
        INSECURE,
      );
      for await (const { partitionKey, rowKey } of table.listEntities())
        if ([id, flow.id].some((each) => (partitionKey + rowKey).includes(each))) holding.push(name);
    }
    return new Set(holding).size;
  };
  expect(await tablesHolding()).toBe(6);
  succeeded(await tenant.http.delete(doomed.path));
  await expect.poll(tablesHolding, { interval: 300 }).toBe(0);
});
