import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { addFlow, count, debug, node, report, subjects, trigger, until } from './flow-support.ts';
import { conforming, MISSING, newTenant, type Tenant } from './support.ts';

let app: Devicecast;
let tenant: Tenant;

beforeAll(async () => {
  app = await startDevicecast({ settings: { PLATFORM_ENABLED: true, PLATFORM_TICK_SECONDS: 1 } });
  tenant = await newTenant(app);
});
afterAll(() => app.stop());

const post = async (path: string, body: object) =>
  succeeded(await tenant.http.post(tenant.path + path, body)).body;
const button = (start: string) => trigger('virtualButton', undefined, start);
const seen = (runs) => runs.map((run) => run.debug[0].value);
const attributes = ['temperature', 'flow'].map((name) => ({ name, dataType: 'number' }));
const addDevice = (name: string, kind: string) =>
  tenant.addDevice({ name, attributes, tags: [{ key: 'kind', value: kind }] });

function recipe(name: string, replacements: Record<string, string> = {}) {
  const blocks = [...readFileSync('docs/platform/workflows.md', 'utf8').matchAll(/```json\n(.*?)```/gs)];
  const [, text] = blocks.find(([, each]) => JSON.parse(each).name === name);
  return JSON.parse(Object.entries(replacements).reduce((all, [from, to]) => all.replace(from, to), text));
}

describe.concurrent("the manual's recipes", () => {
  test('one mail for a device that runs hot, and another alarm only after it has cooled', async () => {
    const oven = await addDevice('Oven <1>', 'oven');
    const flow = await addFlow(tenant, recipe('Over-temperature mail'));
    for (const temperature of [60, 85, 90, 75, 88, 65, 81])
      await report(tenant, oven, { data: { temperature } });
    const runs = await flow.ran(7);
    expect(runs.map(({ path }) => path.length)).toEqual([1, 3, 1, 1, 1, 1, 3]);
    expect(await subjects(tenant, 'Oven*')).toEqual(['Oven <1> is at 81 °C', 'Oven <1> is at 85 °C']);
    expect(runs[6].error).toMatchObject({ nodeId: 'mail', name: 'RateLimited' });
    expect(app.outbox()).toMatchObject([
      {
        to: 'plant@example.com',
        subject: 'Oven <1> is too hot',
        html: '<p>Oven &lt;1&gt; reports 85 °C.</p>',
      },
    ]);
  });

  test('one alarm for each silence that follows a report', async () => {
    const [pump, early] = await Promise.all(['Pump A', 'Pump B'].map((name) => addDevice(name, 'pump')));
    await report(tenant, early, { data: { flow: 1 } });
    const flow = await addFlow(tenant, recipe('Silence alarm', { 600: '2' }));
    for (const silences of [1, 2]) {
      const reportedAt = Date.now();
      await report(tenant, pump, { data: { flow: 1 }, time: -3_600_000 });
      const last = (await flow.ran(silences)).at(-1);
      expect(Date.parse(last.triggeredAt)).toBeGreaterThanOrEqual(reportedAt + 2000);
    }
    expect(await subjects(tenant, 'Pump*')).toEqual(['Pump A is silent', 'Pump A is silent']);
  });

  test('a webhook that answers from a data table', async () => {
    const columns = [
      { name: 'part', dataType: 'string', constraint: 'unique' },
      { name: 'stock', dataType: 'number', constraint: 'required' },
    ];
    const table = await post('/data-tables', { name: 'Stock', columns });
    await post(`/data-tables/${table.id}/rows`, { part: 'valve', stock: 12 });
    const hook = await post('/webhooks', { name: 'Stock', waitForReply: true, responseCode: 202 });
    const ask = (query) => app.anonymous.get(`/platform/webhooks/${hook.token}?${query}`);
    expect((await ask('part=valve')).status).toBe(202);
    await addFlow(tenant, recipe('Stock lookup', { WEBHOOK_ID: hook.id, TABLE_ID: table.id }));
    const answers = await Promise.all(['part=valve', 'part=%22}', ''].map(ask));
    expect(answers.map(({ status, body }) => [status, body])).toEqual([
      [200, { stock: 12 }],
      [404, 'No such part'],
      [404, 'No such part'],
    ]);
  });
});

describe.concurrent('triggers', () => {
  test('state triggers filter by attribute, age and batch, and follow tags as they change', async () => {
    const deviceId = await addDevice('Valve', 'valve');
    const configs = {
      all: {},
      white: { attributeWhitelist: ['flow'] },
      black: { attributeBlacklist: ['flow'] },
      fresh: { maxAge: 60, triggerOn: 'individual', allowInvalid: true },
      once: { triggerOn: 'batch', batchBehavior: 'once' },
    };
    const flow = await addFlow(tenant, {
      triggers: Object.entries(configs).map(([id, config]) => trigger('deviceTag', '/valve', id, config)),
      nodes: Object.keys(configs).map((id) => debug(id)),
    });
    const time = Date.now() - 3_600_000;
    await report(tenant, deviceId, { data: { flow: '1', unknown: 2 }, time, meta: { by: 'test' } });
    await report(tenant, deviceId, { data: { unknown: 2 } });
    await report(tenant, deviceId, [{ data: { temperature: 3 } }, { data: { flow: 4 } }]);
    const runs = await flow.ran(8);
    expect(runs.map(({ path }) => path[0]).join(' ')).toBe('all white fresh all black all white once');
    expect(seen(runs)[0]).toMatchObject({
      time: new Date(time).toISOString(),
      data: { flow: 1 },
      meta: { by: 'test' },
      applicationName: 'Plant',
      flowId: flow.id,
      triggerId: deviceId,
      triggerType: 'deviceTag',
      relayType: 'user',
      deviceName: 'Valve',
      deviceTags: { kind: ['valve'] },
    });
    expect(seen(runs)[7].data).toMatchObject([{ data: { temperature: 3 } }, { data: { flow: 4 } }]);

    const retag = (value) =>
      tenant.http.patch(`${tenant.path}/devices/${deviceId}`, { tags: [{ key: 'a', value }] });
    await retag('other');
    await report(tenant, deviceId, { data: { flow: 5 } });
    await app.drained();
    await retag('valve');
    await report(tenant, deviceId, { data: { flow: 6 }, time });
    expect(seen(await flow.ran(10)).at(-1).data).toEqual({ flow: 6 });
  });

  test('one report starts only so many runs, and the workflows that miss theirs are told', async () => {
    const deviceId = await addDevice('Loud', 'loud');
    const triggers = Array(80).fill(trigger('deviceId', deviceId, 'n'));
    const flows = await Promise.all([1, 2, 3].map(() => addFlow(tenant, { triggers, nodes: [count('n')] })));
    const totals = async () => {
      const stats = await Promise.all(flows.map(async (flow) => (await flow.get()).stats));
      return ['runCount', 'errorCount'].map((name) => stats.reduce((sum, each) => sum + each[name], 0));
    };
    await report(tenant, deviceId, { data: { flow: 1 } });
    await until(async () => expect(await totals()).toEqual([200 + 1, 1]));
    await report(tenant, deviceId, { data: { flow: 1 }, meta: 'x'.repeat(250_000) });
    await until(async () => expect(await totals()).toEqual([201 + 9 + 3, 1 + 3]));
    expect((await flows[0].get('/errors')).errors[0].error.name).toBe('TooManyRuns');
  });

  test('connections, events and rows', async () => {
    const deviceId = await addDevice('Door', 'door');
    const columns = [{ name: 'n', dataType: 'number', constraint: 'optional' }];
    const table = await post('/data-tables', { name: 'Numbers', columns });
    const flow = await addFlow(tenant, {
      triggers: [
        trigger('deviceIdConnect', deviceId, 'show'),
        trigger('deviceTagDisconnect', 'kind/door', 'show'),
        trigger('event', 'error', 'show', { subject: 'door*', new: true, resolved: true }),
        trigger('dataTable', table.id, 'show', { insert: true, delete: true, bulkInsert: true }),
      ],
      nodes: [debug('show', 'data')],
    });
    for (const status of ['connected', 'disconnected'])
      await post(`/devices/${deviceId}/setConnectionStatus`, { status });
    await post('/events', { level: 'info', subject: 'Door oiled' });
    await post('/events', { level: 'error', subject: 'Window stuck' });
    const event = await post('/events', { level: 'error', subject: 'Door stuck' });
    for (const patch of [
      { comment: 'Hm' },
      { state: 'acknowledged' },
      { state: 'resolved', comment: 'Done' },
    ])
      succeeded(await tenant.http.patch(`${tenant.path}/events/${event.id}`, patch));
    const rows = `/data-tables/${table.id}/rows`;
    const row = await post(rows, { n: 1 });
    await tenant.http.patch(`${tenant.path}${rows}/${row.id}`, { n: 2 });
    await tenant.http.delete(`${tenant.path}${rows}/${row.id}`);
    await post(rows, [{ n: 3 }, { n: 4 }]);

    const runs = await flow.ran(7);
    const of = (type) => seen(runs.filter(({ triggerType }) => triggerType === type));
    expect([of('deviceIdConnect').length, of('deviceTagDisconnect').length]).toEqual([1, 1]);
    expect(of('event')).toMatchObject([
      { id: event.id, state: 'new', allUpdates: [] },
      { state: 'resolved', latestUpdate: { comment: 'Done' } },
    ]);
    // Only the changes of one row keep their order.
    expect(of('dataTable').sort((a, b) => (a.count ?? 0) - (b.count ?? 0))).toMatchObject([
      { action: 'insert', newRow: { n: 1 } },
      { action: 'delete', oldRow: { n: 2 } },
      { action: 'bulkInsert', count: 2 },
    ]);
  });

  test('a timer keeps its interval, and stops with its workflow', async () => {
    const flow = await addFlow(tenant, {
      triggers: [trigger('timer', undefined, 'show', { seconds: 1, cron: '', tz: null })],
      nodes: [debug('show', 'time')],
    });
    await until(async () => expect((await flow.get()).stats.runCount).toBeGreaterThanOrEqual(3));
    await flow.patch({ enabled: false });
    await until(async () => expect((await flow.get('/runs')).waiting).toBe(0));
    const { items } = await flow.get('/runs');
    const times = seen(items).map(Date.parse);
    expect(new Set(times).size).toBe(times.length);
    expect(times.filter((time) => (time - times[0]) % 1000 !== 0)).toEqual([]);
    for (const { time, triggeredAt } of items) expect(time >= triggeredAt).toBe(true);
  });

  test('a workflow that triggers itself stops, with an error that says so', async () => {
    const deviceId = await addDevice('Echo', 'echo');
    const attrInfos = [{ key: 'flow', valueTemplate: '{{add data.flow 1}}' }];
    const flow = await addFlow(tenant, {
      triggers: [trigger('deviceId', deviceId, 'again'), trigger('flowError', undefined, 'again')],
      nodes: [
        node('again', 'DeviceChangeStateNode', { deviceId, attrDataMethod: 'individualFields', attrInfos }),
      ],
    });
    await report(tenant, deviceId, { data: { flow: 0 } });
    await flow.ran(6);
    const { errors } = conforming('flowErrors', await flow.get('/errors'));
    expect(errors).toMatchObject([
      { error: { name: 'TooManyHops', message: expect.stringContaining('itself') } },
    ]);
  });

  test('an error is logged and counted, and fires flowError once', async () => {
    const fails = node('fails', 'CreateEventNode', { levelTemplate: 'info', subjectTemplate: '{{nothing}}' });
    const flow = await addFlow(tenant, {
      triggers: [button('fails'), trigger('flowError', undefined, 'show')],
      nodes: [fails, node('show', 'DebugNode', { property: 'data' }, ['fails'])],
    });
    await flow.press({ payload: { n: 1 } });
    const [first, second] = await flow.ran(2);
    expect(first).toMatchObject({ path: ['fails'], error: { nodeId: 'fails' } });
    expect(second.debug[0].value).toMatchObject({
      errorInfo: { nodeId: 'fails', error: { message: first.error.message } },
      erroredPayload: { data: { n: 1 } },
    });
    const { client, applicationId } = tenant;
    const ids = { applicationId, flowId: flow.id };
    const runIds = async (sortDirection) =>
      (await client.flow.errors({ ...ids, sortDirection })).errors.map(({ runId }) => runId);
    expect(await runIds('asc')).toEqual([first.runId, second.runId]);
    expect(await runIds('desc')).toEqual([second.runId, first.runId]);
    const total = (entries, name) => entries.reduce((sum, entry) => sum + entry[name], 0);
    const { metrics } = conforming('flowStats', await client.flow.stats(ids));
    expect([total(metrics, 'runCount'), total(metrics, 'pathsFailed')]).toEqual([2, 2]);
    const log = conforming('flowLog', await client.flow.getLogEntries({ ...ids, limit: 5 }));
    expect(log.flatMap(({ errors }) => errors)).toHaveLength(2);
    expect((await flow.get('/runs?hasErrors=false')).count).toBe(0);
    expect((await flow.get('/errors?end=-600000')).errors).toEqual([]);
  });

  test("a webhook's reply cannot act for the API's origin, and its flow sees no credentials", async () => {
    const hook = await post('/webhooks', { name: 'Page', waitForReply: true, basicAuthUsername: 'ada' });
    const headerInfo = Object.entries({
      'Set-Cookie': 'a=b',
      'X-Part': 'one',
      'Content-Type': 'text/javascript',
    }).map(([keyTemplate, valueTemplate]) => ({
      keyTemplate,
      valueTemplate,
    }));
    const flow = await addFlow(tenant, {
      triggers: [trigger('webhook', hook.id, 'show')],
      nodes: [
        node('show', 'DebugNode', { property: 'data' }, ['first']),
        node('first', 'WebhookReplyNode', { bodyTemplate: '{{data.body.word}}', headerInfo }, ['second']),
        node('second', 'WebhookReplyNode', { bodyTemplate: 'late' }),
      ],
    });
    const sent = { authorization: `Basic ${btoa('ada:')}`, cookie: 'c=d', 'x-signature': 's' };
    const { body, headers } = await app.anonymous.post(
      `/platform/webhooks/${hook.token}/a`,
      { word: 'hi' },
      sent,
    );
    expect([body, headers.get('x-part'), headers.get('set-cookie')]).toEqual(['hi', 'one', null]);
    expect(headers.get('content-type')).toMatch(/^text\/plain/);
    expect(headers.get('content-security-policy')).toContain('sandbox');
    const [call] = seen(await flow.ran(1));
    expect(call).toMatchObject({ method: 'post', path: '/a', headers: { 'x-signature': 's' } });
    expect(Object.keys(call.headers).join()).not.toMatch(/authorization|cookie|x-azure/);
  });
});

describe.concurrent('the API', () => {
  test.each([
    [{ triggers: [{ type: 'mqttTopic' }] }, 'triggers[0].type: the trigger type mqttTopic is not supported'],
    [{ nodes: [node('a', 'RawFunctionNode', {})] }, 'RawFunctionNode'],
    [{ nodes: [debug('a'), debug('a')] }, 'the id a is used twice'],
    [{ triggers: [button('a')] }, 'triggers[0].outputIds: no node has the id a'],
    [{ nodes: [count('a', 'b'), count('b', 'a')] }, 'a → b → a'],
    [{ nodes: [count('a', 'a')] }, 'a → a'],
    [{ triggers: [{ type: 'deviceTag', key: 'oven' }] }, "triggers[0].key: must be a tag's key"],
    [{ triggers: [{ type: 'deviceIdInactivity', key: MISSING }] }, 'triggers[0].config.seconds'],
    [{ triggers: [{ type: 'virtualButton', config: { unknown: true } }] }, 'unknown'],
    [
      { triggers: Array(11).fill({ type: 'deviceTagInactivity', key: '/', config: { seconds: 1 } }) },
      'at most 10',
    ],
    [{ triggers: [{ type: 'timer' }] }, 'either seconds or cron'],
    [{ triggers: [{ type: 'timer', config: { cron: '0 0 L * *' } }] }, 'config.cron'],
    [{ triggers: [{ type: 'timer', config: { cron: '61 * * * *' } }] }, 'config.cron'],
    [{ triggers: [{ type: 'timer', config: { cron: '0 0 30 2 *' } }] }, 'never comes'],
    [{ triggers: [{ type: 'timer', config: { cron: '@daily', tz: 'Mars/Base' } }] }, 'config.tz'],
    [{ globals: [{ key: 'a', json: '{' }] }, 'must be JSON text'],
    [{ flowClass: 'edge' }, 'must be cloud'],
  ])('saving refuses %j', async (fields, message) => {
    const { status, body } = await tenant.http.post(`${tenant.path}/flows`, { name: 'Bad', ...fields });
    expect([status, body.message]).toEqual([400, expect.stringContaining(message)]);
  });

  test("a trigger's options that are blank or off count as absent", async () => {
    const config = { subject: '', new: false, unknown: false, others: [] };
    const flow = await addFlow(tenant, { enabled: false, triggers: [{ type: 'event', config }] });
    expect(flow.triggers).toEqual([{ type: 'event', key: 'any', config: { new: false }, outputIds: [] }]);
  });

  test('a version stays as it was frozen, and runs when it is the default or is named', async () => {
    const { client, applicationId, http } = tenant;
    const globals = (word) => [{ key: 'word', json: JSON.stringify(word) }];
    const flow = await addFlow(tenant, {
      name: 'Versioned',
      triggers: [{ ...button('show'), meta: { uiId: 'b1' } }],
      nodes: [debug('show', 'globals.word')],
      globals: globals('old'),
    });
    const ids = { applicationId, flowId: flow.id };
    const freeze = (more = {}) =>
      client.flowVersions.post({ ...ids, flowVersion: { version: 'v 1' }, ...more });
    const version = conforming('flowVersion', await freeze());
    await expect(freeze()).rejects.toMatchObject({ statusCode: 400 });
    await freeze({ allowReplacement: true });
    await flow.patch({ globals: globals('new'), defaultVersionId: version.id });
    await flow.press();
    await flow.press({ key: 'b1', flowVersion: 'develop' });
    expect(seen(await flow.ran(2)).sort()).toEqual(['new', 'old']);
    expect(seen((await flow.get('/versions/v%201/runs')).items)).toEqual(['old']);
    expect(conforming('flowVersions', await client.flowVersions.get(ids)).count).toBe(1);
    const triggerFilter = [{ type: 'virtualButton', key: flow.triggers[0].key }];
    expect(conforming('flows', await client.flows.get({ applicationId, triggerFilter })).items).toMatchObject(
      [{ name: 'Versioned', stats: { runCount: 2, errorCount: 0 } }],
    );
    expect(
      (await client.flows.get({ applicationId, query: { name: 'Versioned', enabled: true } })).count,
    ).toBe(1);

    expect((await http.patch(flow.path, { nodes: [] })).status).toBe(400);
    expect((await http.patch(flow.path, { defaultVersionId: MISSING })).status).toBe(400);
    expect((await http.delete(`${flow.path}/versions/${version.id}`)).status).toBe(400);
    expect((await flow.press({ key: 'other' })).status).toBe(404);
    await client.flowVersion.patch({ ...ids, flowVersionId: version.id, flowVersion: { enabled: false } });
    expect((await flow.press()).status).toBe(400);
    expect(await flow.patch({ defaultVersionId: null })).not.toHaveProperty('defaultVersionId');
    succeeded(await http.delete(`${flow.path}/versions/${version.id}`));
    succeeded(await http.delete(flow.path));
    expect((await http.get(`${flow.path}/runs`)).status).toBe(404);
  });

  test('storage is shared by the API and the runs, and each sees what the other has written', async () => {
    const flow = await addFlow(tenant, { triggers: [button('n')], nodes: [count('n')] });
    const set = (key, value?) => tenant.http.patch(`${flow.path}/storage`, { key, value });
    await set('n', 40);
    await set('__proto__', null);
    expect(JSON.stringify(await flow.get('/storage'))).toMatch(/^(?=.*"n":40)(?=.*"__proto__":null)/);
    await set('__proto__');
    await Promise.all([flow.press(), flow.press()]);
    await flow.ran(2);
    expect(await flow.get('/storage')).toEqual({ n: 42 });
    expect(await flow.get('/storage-metadata')).toEqual({ keysCount: 1, memoryUsed: 5 });
    expect((await set('big', 'x'.repeat(17_000))).status).toBe(400);
    succeeded(await tenant.http.delete(`${flow.path}/storage`));
    expect(await flow.get('/storage')).toEqual({});
    await flow.press();
    await flow.ran(3);
    expect(await flow.get('/storage')).toEqual({ n: 1 });
  });

  test('options that would change what a call means are refused, not ignored', async () => {
    const { http, path } = tenant;
    const [used, unused] = [
      await post('/webhooks', { name: 'Used' }),
      await post('/webhooks', { name: 'Unused' }),
    ];
    const hook = `${path}/webhooks/${used.id}`;
    await post('/flows', { name: 'Hooked', triggers: [{ type: 'webhook', key: used.id }] });
    succeeded(await http.delete(`${path}/webhooks/${unused.id}?includeWorkflows=true`));
    expect((await http.get(`${path}/flows?allVersions=true`)).status).toBe(400);
    expect((await http.delete(`${hook}?includeWorkflows=true`)).status).toBe(400);
    expect((await http.delete(`${hook}?includeWorkflows=false`)).status).toBe(200);
  });

  test('a payload that is too large fails its run, and no other', async () => {
    const flow = await addFlow(tenant, { triggers: [button('n')], nodes: [count('n')] });
    succeeded(await flow.press({ payload: 'x'.repeat(700_000) }));
    succeeded(await flow.press({ payload: 'x'.repeat(500_000) }));
    const runs = await flow.ran(2);
    expect(runs.map(({ error }) => error?.name).sort()).toEqual(['PayloadTooLarge', undefined]);
  });
});
