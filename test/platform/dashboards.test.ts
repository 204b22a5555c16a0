import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { type Caller, succeeded } from '../support/http.ts';
import { Viewer } from '../support/viewer.ts';
import { bearer, conforming, MISSING, newTenant, type Tenant } from './support.ts';

const SECRET = 'Open sesame 42!';
const QUERY_FAILED = "This block's query or template has failed. Its preview says why";
const NORTH = { key: 'site', value: 'north' };
const SOUTH = { key: 'site', value: 'south' };
const ATTRIBUTES = [
  { name: 'flow', dataType: 'number', attributeTags: { unit: 'l/s' } },
  { name: 'pressure', dataType: 'number' },
  { name: 'running', dataType: 'boolean' },
  { name: 'position', dataType: 'gps' },
];
const HOUR = 3_600_000;
/** On a ten-minute boundary, half an hour ago or more. */
const T0 = Math.floor(Date.now() / 600_000) * 600_000 - HOUR / 2;

let app: Devicecast;
let ann: Tenant;
let bob: Tenant;
let north1: string;
let north2: string;
let south: string;

beforeAll(async () => {
  app = await startDevicecast({
    settings: { PLATFORM_ENABLED: true, PLATFORM_SESSIONS_PER_CALLER: 2 },
    storageProxy: true,
    manualTimers: true,
  });
  ann = await newTenant(app);
  bob = await newTenant(app);
  const add = (name, tag) =>
    ann.addDevice({ name, attributes: ATTRIBUTES, tags: [tag, { key: 'owner', value: 'Acme' }] });
  [north1, north2, south] = [
    await add('North 1', NORTH),
    await add('North 2', NORTH),
    await add('South', SOUTH),
  ];
  await report(north1, { flow: 1, pressure: 7, position: '52.5,13.4' }, T0);
  await report(north1, { flow: 2, position: '52.6,-13.5' }, T0 + 1000);
  await report(north2, { flow: 9 }, T0 + 2000);
  await report(south, { flow: 100 }, T0 + 3000);
});
afterAll(() => app?.stop());

async function report(deviceId, data, time?, path = ann.path) {
  succeeded(await ann.http.post(`${path}/devices/${deviceId}/state`, { data, time }));
}

/** One below the other, with the ids `b0`, `b1`… */
function stacked(...blocks: [string, object, object?][]) {
  return blocks.map(([blockType, config, more], index) => ({
    ...{ id: `b${index}`, blockType, config, startX: 0, startY: index, width: 1, height: 1 },
    ...more,
  }));
}

function liveGauge(selector): [string, object] {
  return ['gauge', { realTime: true, segment: { attribute: 'flow', ...selector } }];
}

async function create(fields, path = ann.path): Promise<string> {
  return succeeded(await ann.http.post(`${path}/dashboards`, { name: 'Board', public: true, ...fields })).body
    .id;
}

async function patch(id, fields) {
  return succeeded(await ann.http.patch(`/platform/dashboards/${id}`, fields)).body;
}

function from(address) {
  return app.anonymous.with({ 'x-forwarded-for': address });
}

/** The tables of the storage calls that are made meanwhile. */
async function tablesUsed(work): Promise<string[]> {
  const before = app.storage.calls.length;
  await work();
  return app.storage.calls.slice(before).map(({ table }) => table);
}

/** Holds the work at its first storage call in a table, does something else, and lets it go on. */
async function interrupted(table, work, meanwhile) {
  const { faults } = app.storage;
  const struck = faults.struck;
  faults.inject('hang', { times: 1, applies: ({ url }) => url.includes(table) });
  const result = work();
  await expect.poll(() => faults.struck).toBe(struck + 1);
  await meanwhile();
  faults.clear();
  return result;
}

function tryOpen(id, body = {}, http: Caller = app.anonymous) {
  return http.post(`/platform/dashboards/${id}/views`, body);
}

async function open(id, body = {}, opener: Caller = app.anonymous) {
  const view = succeeded(await tryOpen(id, body, opener)).body;
  const http = bearer(app, view.token);
  const tryRead = (more = {}) =>
    http.post('/platform/dashboard-view/data', {
      blocks: view.dashboard.blocks.map(({ id }) => ({ id })),
      ...more,
    });
  return {
    ...view,
    http,
    tryRead,
    read: async (more = {}) =>
      Object.values<any>(succeeded(await tryRead(more)).body.blocks).map((each) => each.data ?? each),
    choices: async (name, search = '') =>
      succeeded(await http.get(`/platform/dashboard-view/choices/${name}?search=${search}`)).body.choices.map(
        ({ label }) => label,
      ),
    /** Opens a session, and asks for each `[deviceId, telemetryKey, type]`. */
    async follow(...wanted) {
      const session = await Viewer.connect(
        app,
        succeeded(await http.post('/platform/dashboard-view/session')).body,
      );
      const { sessionId } = session;
      const grants = wanted.map(([deviceId, telemetryKey, type = 'telemetry']) => ({
        sessionId,
        deviceId,
        type,
        telemetryKey,
        subscribe: true,
      }));
      const answers = succeeded(await http.post('/platform/dashboard-view/grants', grants)).body;
      const mayRead = async (deviceId) => (await session.http.get(`/lastValue/${deviceId}`)).status !== 403;
      return { session, answers, mayRead };
    },
  };
}

async function dataOf(...blocks: [string, object][]) {
  return (await open(await create({ blocks: stacked(...blocks) }))).read();
}

describe('the API', () => {
  test("serves Losant's client, for an application and for an owner", async () => {
    const { applicationId, client } = bob;
    const block = { blockType: 'gauge', startX: 0.3, startY: 0, width: 1.1, height: 1 };
    const post = { applicationId, dashboard: { name: 'Pumps', blocks: [block] } };
    const made = conforming('dashboard', await client.applicationDashboards.post(post));
    expect(made).toMatchObject({
      applicationName: 'Plant',
      ownerId: bob.orgId,
      refreshRate: 60,
      public: false,
      isPasswordProtected: false,
    });
    expect(made.blocks).toEqual([
      { ...block, id: expect.any(String), applicationId, startX: 0.5, width: 1, config: {} },
    ]);
    const own = await client.dashboards.post({
      dashboard: { name: 'All', blocks: [{ ...block, applicationId }] },
    });
    const names = async (filter) =>
      conforming('dashboards', await client.dashboards.get(filter)).items.map(({ name }) => name);
    expect(await names({})).toEqual(['All', 'Pumps']);
    expect(await names({ applicationId })).toEqual(['Pumps']);
    expect(await names({ applicationId: '' })).toEqual(['All']);
    expect((await client.applicationDashboards.get({ applicationId })).totalCount).toBe(1);

    const dashboardId = made.id;
    await client.applicationDashboard.patch({ applicationId, dashboardId, dashboard: { name: 'Wells' } });
    expect(await client.dashboard.get({ dashboardId })).toMatchObject({
      name: 'Wells',
      blocks: made.blocks,
      revision: 2,
    });
    expect((await bob.http.post(`/platform/dashboards/${dashboardId}`, {})).status).toBe(501);
    expect((await bob.http.post(`${bob.path}/dashboards/${dashboardId}`, {})).status).toBe(501);
    await client.applicationDashboard.delete({ applicationId, dashboardId });
    await client.dashboard.delete({ dashboardId: own.id });
    expect(await names({})).toEqual([]);
  });

  // Before any test loads the engine for patterns.
  test('takes no pattern from a field that it only keeps', async () => {
    const blocks = stacked(['graph', { recharts: { regExp: 'a' } }]);
    expect((await ann.http.post(`${ann.path}/dashboards`, { name: 'Kept', blocks })).status).toBe(201);
  });

  test('names what is wrong with a dashboard', async () => {
    const [gauge] = stacked(['gauge', {}]);
    const variable = { name: 'x', type: 'string', defaultValue: '' };
    const cases: [object, string][] = [
      [{ blocks: stacked(['custom-html', {}]) }, 'blocks[0].blockType: cannot be custom-html'],
      [{ blocks: stacked(['gauge', { gaugeType: 'clock' }]) }, 'blocks[0].config.gaugeType'],
      [{ blocks: [gauge, { ...gauge, id: 'b1', startX: 0.5 }] }, 'blocks[1]: overlaps blocks[0]'],
      [{ blocks: [gauge, { ...gauge, startX: 1 }] }, 'blocks[1].id: b0 is already taken'],
      [{ blocks: [{ ...gauge, startX: 3.5 }] }, 'passes the right edge'],
      [{ blocks: [{ ...gauge, width: 0.2 }] }, 'blocks[0].width'],
      [{ blocks: [{ ...gauge, applicationId: bob.applicationId }] }, 'blocks[0].applicationId'],
      [
        { blocks: stacked(['gauge', { segment: { expression: '{{value}} +' } }]) },
        'config.segment.expression',
      ],
      [
        { blocks: stacked(['device-list', { query: '{"colour":1}' }]) },
        'config.query: The query has no field colour',
      ],
      [{ blocks: stacked(['section-header', { content: '{{#if x}}' }]) }, 'config.content'],
      [
        { blocks: stacked(['section-header', { content: '{{#match a "b"}}{{/match}}'.repeat(40) }]) },
        'uses of match',
      ],
      [{ blocks: stacked(['device-list', { query: 'null' }]) }, 'config.query: The query must be an object'],
      [{ contextConfiguration: [variable, variable] }, 'contextConfiguration[1].name'],
      [
        { contextConfiguration: [{ ...variable, validationConfig: { regExp: '(' } }] },
        'validationConfig.regExp',
      ],
      [
        {
          contextConfiguration: [
            {
              ...variable,
              type: 'deviceId',
              defaultValue: north1,
              validationConfig: { deviceTags: [{ value: '{{x}}' }] },
            },
          ],
        },
        'validationConfig.deviceTags: cannot be a template',
      ],
      [{ duration: 1000, resolution: 2000 }, 'resolution: must not exceed duration'],
      [{ password: 'too simple to pass' }, 'password: needs'],
      [{ reportConfigs: [{}] }, 'mails no reports'],
      [
        { blocks: stacked(...Array(9).fill(['section-header', { content: 'x'.repeat(32_000) }])) },
        'limited to 256 KB',
      ],
    ];
    for (const [fields, message] of cases) {
      const { status, body } = await ann.http.post(`${ann.path}/dashboards`, { name: 'Bad', ...fields });
      expect([status, body.message]).toEqual([400, expect.stringContaining(message)]);
    }
    const foreign = { name: 'Spy', blocks: [{ ...gauge, applicationId: ann.applicationId }] };
    expect((await bob.http.post('/platform/dashboards', foreign)).status).toBe(400);
  });

  test('refuses a change made to an older revision', async () => {
    const id = await create({});
    await patch(id, { name: 'First', revision: 1 });
    expect((await ann.http.patch(`/platform/dashboards/${id}`, { name: 'Second', revision: 1 })).status).toBe(
      409,
    );
    expect((await open(id)).dashboard.name).toBe('First');
  });

  test('makes a dashboard of a device, each block of which has data', async () => {
    const { body } = succeeded(await ann.http.post(`${ann.path}/devices/${north1}/dashboard`));
    expect(body.blocks.map(({ blockType, title }) => `${blockType} ${title}`)).toEqual([
      ...['gauge Flow', 'gauge Pressure', 'indicator Running', 'open-event-indicator Open events'],
      ...['graph Flow', 'graph Pressure', 'map Position', 'device-state-table Reports', 'event-list Events'],
    ]);
    const data = await (await open(body.id, {}, ann.http)).read();
    expect(data.filter(({ error }) => error)).toEqual([]);
    expect(data[0].segments[0].points).toEqual([{ time: T0 + 1000, value: 2 }]);
  });

  test('previews unsaved blocks for an editor alone', async () => {
    const id = await create({});
    const draft = { blocks: stacked(['gauge', { segment: { deviceIds: [south], attribute: 'flow' } }]) };
    const preview = (http) => http.post(`/platform/dashboards/${id}/preview`, draft);
    expect((await preview(ann.http)).body.blocks.b0.data.segments[0].points[0].value).toBe(100);
    expect((await preview(bob.http)).status).toBe(404);
    expect((await preview((await open(id)).http)).status).toBe(401);
  });
});

describe('blocks', () => {
  const flow = { deviceTags: [NORTH], attribute: 'flow' };

  test('a segment combines its devices', async () => {
    const [graph, raw, last, bars, none, empty] = await dataOf(
      ['graph', { resolution: 600_000, segments: [flow, { ...flow, aggregation: 'MAX' }] }],
      ['graph', { realTime: true, segments: [flow] }],
      ['gauge', { segment: flow }],
      [
        'bar',
        {
          duration: '{{dashboard.duration}}',
          segments: [
            { ...flow, aggregation: 'SUM' },
            { ...flow, aggregation: 'COUNT' },
          ],
        },
      ],
      ['graph', { segments: [{ ...flow, aggregation: 'NONE' }] }],
      ['pie', { segments: [{ attribute: 'flow', deviceTags: [{}] }] }],
    );
    expect(graph).toMatchObject({ resolution: 600_000, start: graph.end - HOUR });
    expect(graph.segments.map(({ points }) => points)).toEqual([
      [{ time: T0, value: 4 }],
      [{ time: T0, value: 9 }],
    ]);
    expect(raw.segments[0].points.map(({ value }) => value)).toEqual([1, 2, 9]);
    expect(raw.segments[0].liveDeviceIds.sort()).toEqual([north1, north2].sort());
    expect(last.segments).toEqual([
      { attribute: 'flow', unit: 'l/s', dataType: 'number', points: [{ time: T0 + 2000, value: 9 }] },
    ]);
    expect(bars.segments.map(({ points }) => points[0].value)).toEqual([12, 3]);
    expect(none).toEqual({ error: 'The aggregation NONE needs a single device' });
    expect(empty.segments[0].points).toEqual([]);
  });

  test('a live graph with too many reports still covers its duration', async () => {
    const deviceId = await ann.addDevice();
    const reports = Array.from({ length: 202 }, (_, flow) => ({ time: T0 + flow * 1000, data: { flow } }));
    succeeded(await ann.http.post(`${ann.path}/devices/${deviceId}/state`, reports));
    // A hundred segments have 200 points each.
    const segments = [{ deviceIds: [deviceId], attribute: 'flow' }, ...Array(99).fill({})];
    const [graph] = await dataOf(['graph', { realTime: true, segments }]);
    expect(graph.segments[0].points).toEqual(
      Array.from({ length: 101 }, (_, step) => ({ time: T0 + step * 2000, value: step * 2 + 1 })),
    );
  });

  test('a viewer may look back, and stretch a graph unless its author forbids it', async () => {
    const blocks = stacked(liveGauge(flow), ['graph', {}], ['graph', { disallowUserSelectedDuration: true }]);
    const view = await open(await create({ blocks }));
    const [gauge, free, fixed] = await view.read({
      end: T0 + 1500,
      blocks: blocks.map(({ id }) => ({ id, duration: 24 * HOUR })),
    });
    expect(gauge.segments[0].points[0].value).toBe(2);
    expect(gauge.segments[0].liveDeviceIds).toBeUndefined();
    expect([free.end - free.start, free.resolution]).toEqual([24 * HOUR, HOUR / 2]);
    expect([fixed.end - fixed.start, fixed.resolution]).toEqual([HOUR, 60_000]);
  });

  test('maps and tables hold no more of a device than they show', async () => {
    const data = await dataOf(
      ['map', { deviceTags: [NORTH], attribute: 'position', duration: HOUR, resolution: null }],
      ['device-state-table', { deviceTags: [NORTH], attributes: ['flow'] }],
      [
        'device-state-table',
        { deviceIds: [north1], duration: HOUR, columns: [{ type: 'attribute', attribute: 'flow' }] },
      ],
      [
        'device-list',
        {
          filter: 'North*',
          sortDirection: 'DESC',
          columns: [
            { type: 'name' },
            { type: 'attribute', source: 'flow' },
            { type: 'custom', rowTemplate: '{{device.tags.site}}' },
          ],
        },
      ],
    );
    const [map, lastValues, reports, list] = data;
    expect(map.tracks).toHaveLength(1);
    expect(map.tracks[0].points.map(({ latitude, longitude }) => [latitude, longitude])).toEqual([
      [52.5, 13.4],
      [52.6, -13.5],
    ]);
    expect(lastValues.rows.map(({ cells }) => cells)).toEqual([
      ['North 2', T0 + 2000, 9],
      ['North 1', T0 + 1000, 2],
    ]);
    expect(reports.rows.map(({ cells }) => cells)).toEqual([[2], [1]]);
    expect(list.rows.map(({ cells }) => cells)).toEqual([
      ['North 2', 9, null],
      ['North 1', 2, null],
    ]);
    expect(list.rows[0].variables).toEqual({ device: { tags: { site: ['north'] } } });
    expect(JSON.stringify(data)).not.toMatch(new RegExp(`Acme|pressure|South|${north2}`));
  });

  test('a data table shows its own columns of the rows that match', async () => {
    const columns = ['part', 'price'].map((name) => ({ name, dataType: 'string', constraint: 'optional' }));
    const table = succeeded(await ann.http.post(`${ann.path}/data-tables`, { name: 'Parts', columns })).body;
    const rows = ['Seal', 'Valve', 'Shaft'].map((part) => ({ part, price: 'confidential' }));
    succeeded(await ann.http.post(`${ann.path}/data-tables/${table.id}/rows`, rows));
    const config = {
      query: '{"part":{"$startsWith":"S"}}',
      defaultSortColumn: 'part',
      defaultSortDirection: 'desc',
    };
    const [data, gone, queried, sorted] = await dataOf(
      ['data-table', { ...config, dataTableId: table.id, columns: [{ type: 'part' }] }],
      ['data-table', { dataTableId: MISSING }],
      ['data-table', { dataTableId: table.id, query: '{"size":1}' }],
      ['data-table', { dataTableId: table.id, defaultSortColumn: 'size' }],
    );
    expect(data.rows.map(({ cells, variables }) => [cells, variables])).toEqual([
      [['Shaft'], {}],
      [['Seal'], {}],
    ]);
    expect(gone.error).toMatch(/not found/);
    expect([queried.error, sorted.error]).toEqual([QUERY_FAILED, 'sortColumn: the table has no column size']);
  });

  test('a broken query is quoted in the preview, and in no view', async () => {
    const queries = ['{"name":Acme,"id":"{{ctx.x}}"}', '{"Acme":"{{ctx.x}}"}'];
    const blocks = stacked(...queries.map((query) => liveGauge({ query })));
    const id = await create({ blocks });
    expect(await (await open(id)).read()).toEqual(Array(2).fill({ error: QUERY_FAILED }));
    const { body } = await ann.http.post(`/platform/dashboards/${id}/preview`, { blocks });
    expect(Object.values(body.blocks)).toEqual(Array(2).fill({ error: expect.stringContaining('Acme') }));
  });
});

describe('the context', () => {
  const device = () => ({ name: 'pump', type: 'deviceId', defaultValue: north1 });
  const ofNorth = { validationEnabled: true, validationConfig: { deviceTags: [NORTH] } };
  const blocks = stacked(liveGauge({ deviceIds: ['{{ctx.pump}}'] }));
  const shownValue = async (view) => (await view.read())[0].segments[0].points[0].value;

  test('takes what the rules allow, and else the default', async () => {
    const id = await create({ blocks, contextConfiguration: [{ ...device(), ...ofNorth }] });
    const allowed = await open(id, { ctx: { pump: north2 } });
    expect(allowed.variables).toEqual([
      { name: 'pump', type: 'deviceId', value: north2, label: 'North 2', input: 'choice', wasRefused: false },
    ]);
    expect(await shownValue(allowed)).toBe(9);
    expect(await allowed.choices('pump')).toEqual(['North 1', 'North 2']);
    expect(await allowed.choices('pump', 'h 2')).toEqual(['North 2']);
    const refused = await open(id, { ctx: { pump: south } });
    expect(refused.variables[0]).toMatchObject({ value: north1, wasRefused: true });
    expect(await shownValue(refused)).toBe(2);
  });

  test('a variable without rules is for members only', async () => {
    const id = await create({ blocks, contextConfiguration: [{ ...device(), validationEnabled: true }] });
    const guest = await open(id, { ctx: { pump: south } });
    expect(guest.variables[0]).toMatchObject({ input: 'fixed', wasRefused: true });
    expect(await guest.choices('pump')).toEqual([]);
    expect(await shownValue(await open(id, { ctx: { pump: south } }, ann.http))).toBe(100);
  });

  test('validateContext checks each type', async () => {
    const variable = (name, type, defaultValue, validationConfig) => ({
      name,
      type,
      defaultValue,
      validationEnabled: true,
      validationConfig,
    });
    const id = await create({
      contextConfiguration: [
        variable('tag', 'deviceTag', NORTH, { deviceTags: [{ key: 'site' }] }),
        variable('attribute', 'deviceAttribute', 'flow', { attributes: ['flow', 'running'] }),
        variable('limit', 'number', '5', { min: 0, max: 10 }),
        variable('word', 'string', 'a', { regExp: '^[a-z]+$' }),
        variable('pump', 'deviceId', north1, { deviceIds: [north2], includeFullDevice: true }),
      ],
    });
    const validate = (ctx, http: Caller = app.anonymous) =>
      http.post(`/platform/dashboards/${id}/validateContext?duration=60000`, ctx);
    const good = { tag: SOUTH, attribute: 'running', limit: '7', word: 'abc', pump: north2 };
    expect(conforming('validateContextSuccess', (await validate(good)).body)).toEqual({
      success: true,
      ctx: { ...good, limit: 7, pump: { id: north2, name: 'North 2' } },
      dashboard: { id, name: 'Board', refreshRate: 60, duration: 60_000, resolution: 1000 },
    });
    expect((await validate(good, ann.http)).body.ctx.pump.tags.owner).toEqual(['Acme']);
    const bad = [
      { tag: { value: 'north' } },
      { tag: {} },
      { attribute: 'pressure' },
      { limit: 11 },
      { limit: '' },
      { word: 'a b' },
      { word: ['b'] },
      { pump: south },
    ];
    for (const ctx of bad) {
      const { status, body } = await validate(ctx);
      expect([status, body.invalidCtxName, body.ctx.limit]).toEqual([400, Object.keys(ctx)[0], 5]);
    }
    expect(await (await open(id)).choices('tag')).toEqual(['site: north', 'site: south']);
  });

  test('text cannot widen a query, a tag or a filter', async () => {
    succeeded(await ann.http.post(`${ann.path}/events`, { level: 'info', subject: 'Private' }));
    const id = await create({
      contextConfiguration: [
        {
          name: 'x',
          type: 'string',
          defaultValue: 'North 1',
          validationEnabled: true,
          validationConfig: { regExp: '.*' },
        },
      ],
      blocks: stacked(
        ['device-list', { query: '{"$or":[{"name":"{{{ctx.x}}}"}]}' }],
        ['device-list', { filter: '{{ctx.x}}' }],
        ['device-list', { filter: { tags: [{ key: 'site', value: '{{ctx.x}}' }] } }],
        ['event-list', { filter: '{{ctx.x}}' }],
      ),
    });
    const counts = async (x) =>
      (await (await open(id, { ctx: { x } })).read()).map(({ rows = [] }) => rows.length);
    expect(await counts('North 1')).toEqual([1, 1, 0, 0]);
    for (const x of ['"},{"name":"South', '*', '', ' ']) expect(await counts(x)).toEqual([0, 0, 0, 0]);
  });
});

describe('access', () => {
  test('a private dashboard is for members, and a guest sees no queries', async () => {
    const id = await create({ public: false, blocks: stacked(liveGauge({ deviceTags: [NORTH] })) });
    for (const http of [app.anonymous, bob.http]) {
      expect((await tryOpen(id, {}, http)).status).toBe(404);
      expect((await http.get(`/platform/dashboards/${id}`)).status).toBe(404);
    }
    const script = bearer(app, (await ann.addToken(['all.Application.read'])).token);
    expect(await open(id, {}, script)).toMatchObject({ isSignedIn: true, mayEdit: false });
    expect(await open(id, {}, ann.http)).toMatchObject({ isSignedIn: true, mayEdit: true });
    await patch(id, { public: true });
    const guest = await open(id, {}, bob.http);
    expect(guest).toMatchObject({ isSignedIn: false, mayEdit: false });
    const shown = [guest.dashboard, succeeded(await app.anonymous.get(`/platform/dashboards/${id}`)).body];
    expect(JSON.stringify(shown)).not.toMatch(new RegExp(`north|${ann.applicationId}`));
    expect((await guest.http.get(`${ann.path}/devices`)).status).toBe(401);
  });

  test('a password is asked for, is never shown or logged, and ends its views when it changes', async () => {
    const id = await create({ password: SECRET, blocks: stacked(liveGauge({ deviceIds: [north1] })) });
    for (const body of [{}, { password: 'wrong' }])
      expect(await tryOpen(id, body)).toMatchObject({ status: 401, body: { type: 'PasswordRequired' } });
    const read = await app.anonymous.get(`/platform/dashboards/${id}?password=${encodeURIComponent(SECRET)}`);
    expect(read.body.isPasswordProtected).toBe(true);
    const first = await open(id, { password: SECRET });
    const second = await open(id, {}, first.http);
    const { mayRead } = await second.follow([north1, 'flow']);
    const changed = await patch(id, { password: `${SECRET}2` });
    expect(await mayRead(north1)).toBe(false);
    expect((await second.tryRead()).status).toBe(401);
    expect((await tryOpen(id, {}, first.http)).status).toBe(401);
    const audit = succeeded(await ann.http.get(`/platform/orgs/${ann.orgId}/audit-logs?perPage=5`)).body;
    expect(audit.items.map(({ requestAction }) => requestAction)).toContain('patch');
    expect(JSON.stringify([audit, app.logs, changed, read.body])).not.toMatch(/sesame|"salt"/);
    expect(await patch(id, { public: false })).toMatchObject({ isPasswordProtected: false });
  });

  test('guesses are limited by address', async () => {
    const id = await create({ password: SECRET });
    const guess = async () => (await tryOpen(id, { password: 'wrong' }, from('203.0.113.7'))).status;
    for (let round = 0; round < 4; round++)
      expect(await Promise.all(Array.from({ length: 5 }, guess))).toEqual(Array(5).fill(401));
    expect(await guess()).toBe(429);
    expect((await tryOpen(id, { password: SECRET }, from('203.0.113.8'))).status).toBe(201);
  }, 120_000);
});

describe('live grants', () => {
  test('are the realTime blocks’ devices and attributes, and open no history', async () => {
    const deviceId = await ann.addDevice({ attributes: ATTRIBUTES });
    const polled: [string, object] = ['gauge', { segment: { deviceIds: [deviceId], attribute: 'pressure' } }];
    const view = await open(await create({ blocks: stacked(liveGauge({ deviceIds: [deviceId] }), polled) }));
    const { session, answers } = await view.follow(
      [deviceId, 'flow'],
      [deviceId, 'pressure'],
      [deviceId],
      [south, 'flow'],
      [deviceId, undefined, 'd2cMessages'],
    );
    expect(answers).toEqual(['GRANTED', ...Array(4).fill('FORBIDDEN')]);
    await report(deviceId, { flow: 3, pressure: 4 });
    expect((await session.settle()).received('telemetry')).toEqual([{ flow: 3 }]);
    expect((await session.http.get(`/history/${deviceId}`)).body.data).toEqual({});
  });

  test('follow a linked IoT Hub device under its platform id', async () => {
    const deviceId = await ann.addDevice();
    succeeded(
      await app.admin.put('/platform/links/hub-pump', { applicationId: ann.applicationId, deviceId }),
    );
    const view = await open(await create({ blocks: stacked(liveGauge({ deviceIds: [deviceId] })) }));
    const { session, answers } = await view.follow([deviceId, 'flow'], ['hub-pump', 'flow']);
    expect(answers).toEqual(['GRANTED', 'FORBIDDEN']);
    app.sendTelemetry('hub-pump', { flow: 8, serial: 'private' });
    expect((await session.settle()).received('telemetry', deviceId)).toEqual([{ flow: 8 }]);
    expect((await view.read())[0].segments[0].points[0].value).toBe(8);
  });

  test.each([
    ['edited', (id) => patch(id, { name: 'Other' }), 200],
    ['unpublished', (id) => patch(id, { public: false }), 401],
    ['deleted', (id) => ann.http.delete(`/platform/dashboards/${id}`), 401],
  ])('end when the dashboard is %s', async (_, change, status) => {
    const id = await create({ blocks: stacked(liveGauge({ deviceIds: [north1] })) });
    const view = await open(id);
    const { mayRead } = await view.follow([north1, 'flow']);
    expect(await mayRead(north1)).toBe(true);
    await change(id);
    expect(await mayRead(north1)).toBe(false);
    expect((await view.tryRead()).status).toBe(status);
  });

  test('end for a device that leaves the selector or the context’s rules, as does its stored data', async () => {
    const tags = [{ key: 'line', value: 'a' }];
    const [leaving, staying] = [await ann.addDevice({ tags }), await ann.addDevice({ tags })];
    await report(leaving, { flow: 5 });
    const byTag = await open(await create({ blocks: stacked(liveGauge({ deviceTags: tags })) }));
    const variable = {
      name: 'pump',
      type: 'deviceId',
      defaultValue: staying,
      validationEnabled: true,
      validationConfig: { deviceTags: tags },
    };
    const picking = await create({
      blocks: stacked(liveGauge({ deviceIds: ['{{ctx.pump}}'] })),
      contextConfiguration: [variable],
    });
    const byContext = await open(picking, { ctx: { pump: leaving } });
    const [first, second] = [
      await byTag.follow([leaving, 'flow'], [staying, 'flow']),
      await byContext.follow([leaving, 'flow']),
    ];
    expect([...first.answers, ...second.answers]).toEqual(Array(3).fill('GRANTED'));
    expect((await byTag.read())[0].segments[0].points).toHaveLength(1);

    succeeded(await ann.http.patch(`${ann.path}/devices/${leaving}`, { tags: [] }));
    expect((await byTag.read())[0].segments[0]).toMatchObject({ points: [], liveDeviceIds: [staying] });
    expect([
      await first.mayRead(leaving),
      await first.mayRead(staying),
      await second.mayRead(leaving),
    ]).toEqual([false, true, false]);
    expect((await byContext.tryRead()).status).toBe(401);
  });

  test('are refused if the device leaves the selector before a review could find them', async () => {
    const tags = [{ key: 'line', value: 'c' }];
    const deviceId = await ann.addDevice({ tags });
    const view = await open(await create({ blocks: stacked(liveGauge({ deviceTags: tags })) }));
    const outcome = await interrupted(
      'devicecastrealms',
      () => view.follow([deviceId, 'flow']).catch(String),
      async () => succeeded(await ann.http.patch(`${ann.path}/devices/${deviceId}`, { tags: [] })),
    );
    expect(outcome).toMatch(/Answered 403/);
  });

  test('end with the token that opened the view', async () => {
    const token = await ann.addToken(['all.Application.read']);
    const id = await create({ public: false, blocks: stacked(liveGauge({ deviceIds: [north1] })) });
    const view = await open(id, {}, bearer(app, token.token));
    const { mayRead } = await view.follow([north1, 'flow']);
    expect(await mayRead(north1)).toBe(true);
    succeeded(await ann.http.delete(`${ann.path}/tokens/${token.id}`));
    expect([await mayRead(north1), (await view.tryRead()).status]).toEqual([false, 401]);
  });
});

describe('actions', () => {
  const controls = (button) => [
    { id: 'speed', type: 'range', templateId: 'speed', min: 0, max: 10, defaultValue: 4 },
    { id: 'note', type: 'text', templateId: 'note' },
    { id: 'go', type: 'button', payload: '{"speed":{{speed}},"note":"{{note}}"}', ...button },
  ];
  const press = (id, body = {}, http = ann.http) =>
    http.post(`/platform/dashboards/${id}/blocks/b0/press`, { controlId: 'go', ...body });

  test('a button sends its command for a user who may, with checked values', async () => {
    const button = { action: 'command', commandName: 'run', deviceIds: ['{{ctx.pump}}'] };
    const id = await create({
      blocks: stacked(['input', { controls: controls(button) }]),
      contextConfiguration: [{ name: 'pump', type: 'deviceId', defaultValue: north1 }],
    });
    const guest = await open(id);
    expect([guest.actionBlockIds, (await open(id, {}, ann.http)).actionBlockIds]).toEqual([[], ['b0']]);
    const script = bearer(app, (await ann.addToken()).token);
    const refusals = [
      await press(id, {}, guest.http),
      await press(id, {}, bob.http),
      await press(id, {}, script),
      await press(id, { values: { speed: 11 } }),
      await press(id, { ctx: { pump: MISSING } }),
      await press(id, { revision: 0 }),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([401, 403, 403, 400, 400, 409]);
    const note = '","speed":99,"x":"';
    succeeded(await press(id, { values: { note }, revision: 1 }));
    const { body } = await ann.http.get(`${ann.path}/devices/${north1}/command?limit=10`);
    expect(body).toEqual([{ name: 'run', payload: { speed: 4, note }, time: expect.any(String) }]);
  });

  test('a press that only some devices took says so, and is in the audit log', async () => {
    const deviceIds = [await ann.addDevice(), await ann.addDevice()];
    const id = await create({
      blocks: stacked(['input', { controls: controls({ commandName: 'run', deviceIds }) }]),
    });
    const fill = () => ann.http.post(`${ann.path}/devices/${deviceIds[0]}/command`, { name: 'other' });
    await Promise.all(Array.from({ length: 30 }, fill));
    expect(await press(id)).toMatchObject({
      status: 409,
      body: { message: expect.stringContaining('1 of the 2') },
    });
    const { items } = (await ann.http.get(`/platform/orgs/${ann.orgId}/audit-logs?perPage=1`)).body;
    expect(items).toMatchObject([{ primaryTargetId: id, requestAction: 'press', responseStatus: 409 }]);
  });

  test("a button presses a workflow's", async () => {
    const flow = {
      name: 'Start',
      triggers: [{ type: 'virtualButton', meta: { uiId: 'start' }, outputIds: [['log']] }],
      nodes: [
        {
          id: 'log',
          type: 'CreateEventNode',
          config: { levelTemplate: 'info', subjectTemplate: 'Started at {{data.speed}}' },
        },
      ],
    };
    const workflowId = succeeded(await ann.http.post(`${ann.path}/flows`, flow)).body.id;
    const id = await create({
      blocks: stacked([
        'input',
        { controls: controls({ action: 'workflow', workflowId, buttonId: 'start' }) },
      ]),
    });
    succeeded(await press(id, { values: { speed: 6 } }));
    await expect
      .poll(async () => (await ann.http.get(`${ann.path}/events?filter=Started at 6`)).body.totalCount, {
        timeout: 30_000,
      })
      .toBe(1);
  });

  test('an event block updates only the events that it shows', async () => {
    const add = async (subject, level) =>
      succeeded(await ann.http.post(`${ann.path}/events`, { subject, level })).body.id;
    const [leak, drip, other] = [
      await add('Leak big', 'critical'),
      await add('Leak small', 'info'),
      await add('Other', 'critical'),
    ];
    const id = await create({
      blocks: stacked(
        ['open-event-indicator', { filter: 'Leak*', allowUpdates: true }],
        ['event-list', { filter: 'Leak*', sortField: 'level', columns: [{ type: 'subject' }] }],
      ),
    });
    const view = await open(id, {}, ann.http);
    const [before, list] = await view.read();
    expect(before).toMatchObject({ newCount: 2, event: { id: leak, level: 'critical' } });
    expect(list.rows.map(({ cells }) => cells)).toEqual([['Leak big'], ['Leak small']]);
    const resolve = async (block, eventId, http = ann.http) =>
      (
        await http.patch(`/platform/dashboards/${id}/blocks/${block}/events/${eventId}`, {
          state: 'resolved',
        })
      ).status;
    expect([
      await resolve('b0', other),
      await resolve('b1', leak),
      await resolve('b0', leak, bob.http),
    ]).toEqual([404, 403, 403]);
    expect(await resolve('b0', leak)).toBe(200);
    expect((await view.read())[0]).toMatchObject({ newCount: 1, event: { id: drip } });
  });
});

describe('in an organization', () => {
  let orgId: string;
  let applicationId: string;
  let path: string;
  let deviceId: string;
  const setRoles = async (roles) =>
    succeeded(
      await ann.http.patch(`/platform/orgs/${orgId}/member`, {
        userId: bob.orgId,
        applicationRoles: [],
        dashboardRoles: [],
        ...roles,
      }),
    );
  const ofOrganization = (more = {}) =>
    create(
      {
        orgId,
        blocks: stacked([...liveGauge({ deviceIds: [deviceId] }), { applicationId }] as any),
        ...more,
      },
      '/platform',
    );

  beforeAll(async () => {
    orgId = succeeded(await ann.http.post('/platform/orgs', { name: 'Works' })).body.id;
    succeeded(await ann.http.post(`/platform/orgs/${orgId}/invites`, { email: bob.email, role: 'view' }));
    const [invite] = (await bob.http.get('/platform/me/invites')).body;
    succeeded(await bob.http.post(`/platform/me/invites/${invite.id}`, { action: 'accept' }));
    applicationId = succeeded(await ann.http.post('/platform/applications', { name: 'Mill', orgId })).body.id;
    path = `/platform/applications/${applicationId}`;
    deviceId = succeeded(await ann.http.post(`${path}/devices`, { name: 'Saw', attributes: ATTRIBUTES })).body
      .id;
  });

  test('a viewer only looks, and losing the role ends that', async () => {
    const button = { id: 'go', type: 'button', commandName: 'run', deviceIds: [deviceId] };
    const id = await create(
      {
        public: false,
        blocks: stacked(['input', { controls: [button] }], liveGauge({ deviceIds: [deviceId] })),
      },
      path,
    );
    const view = await open(id, {}, bob.http);
    expect(view).toMatchObject({ mayEdit: false, actionBlockIds: [] });
    const refusals = [
      await bob.http.patch(`${path}/dashboards/${id}`, { name: 'Mine' }),
      await bob.http.delete(`/platform/dashboards/${id}`),
      await bob.http.post('/platform/dashboards', { name: 'Mine', orgId }),
      await bob.http.post(`/platform/dashboards/${id}/blocks/b0/press`, { controlId: 'go' }),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([403, 403, 403, 403]);
    const { mayRead } = await view.follow([deviceId, 'flow']);
    expect(await mayRead(deviceId)).toBe(true);
    await setRoles({ role: 'view', dashboardRoles: [{ resourceId: id, role: 'none' }] });
    expect([await mayRead(deviceId), (await view.tryRead()).status]).toEqual([false, 401]);
    expect((await bob.http.get(`${path}/dashboards`)).body.items).toEqual([]);
  });

  test('a role on a dashboard opens no more of an application than its blocks', async () => {
    const variable = { name: 'pump', type: 'deviceId', defaultValue: deviceId, applicationId };
    const id = await ofOrganization({ public: false, contextConfiguration: [variable] });
    await setRoles({ role: 'none', dashboardRoles: [{ resourceId: id, role: 'collaborate' }] });
    const view = await open(id, {}, bob.http);
    expect(view.variables[0].input).toBe('fixed');
    expect((await view.read())[0].segments).toHaveLength(1);
    const blocks = stacked(['device-list', {}, { applicationId }]);
    const change = async (fields) => (await bob.http.patch(`/platform/dashboards/${id}`, fields)).status;
    expect([
      await change({ name: 'Saws' }),
      await change({ blocks }),
      await change({ public: true }),
    ]).toEqual([200, 400, 400]);
    expect((await bob.http.post(`/platform/dashboards/${id}/preview`, { blocks })).status).toBe(400);
  });

  test('a change that raced another publishes nothing that its author may not view', async () => {
    const id = await create({ orgId }, '/platform');
    await setRoles({ role: 'none', dashboardRoles: [{ resourceId: id, role: 'collaborate' }] });
    const late = await interrupted(
      'devicecastintents',
      () => bob.http.patch(`/platform/dashboards/${id}`, { public: true }),
      () => patch(id, { public: false, blocks: stacked(['device-list', {}, { applicationId }]) }),
    );
    expect([late.status, (await tryOpen(id)).status]).toEqual([409, 404]);
  });

  test('a change that raced a transfer does not land with the new owner', async () => {
    const id = await create({ orgId, public: false }, '/platform');
    await setRoles({ role: 'edit' });
    const order = { destinationId: ann.orgId, destinationType: 'user', dashboardIds: [id] };
    const late = await interrupted(
      'devicecastintents',
      () => bob.http.patch(`/platform/dashboards/${id}`, { public: true }),
      async () => succeeded(await ann.http.patch(`/platform/orgs/${orgId}/transferResources`, order)),
    );
    expect([late.status, (await tryOpen(id)).status]).toEqual([409, 404]);
  });

  test("a token is no way round its maker's roles on dashboards", async () => {
    const [closed, shown, other] = await Promise.all([1, 2, 3].map(() => create({ public: false }, path)));
    const addToken = async (http, more = {}) =>
      succeeded(await http.post(`${path}/tokens`, { name: 'Script', ...more })).body;
    await setRoles({ role: 'collaborate' });
    const earlier = await addToken(bob.http, { status: 'inactive' });
    const dashboardRoles = [
      { resourceId: closed, role: 'none' },
      { resourceId: shown, role: 'view' },
      { resourceId: MISSING, role: 'none' },
    ];
    await setRoles({ role: 'collaborate', dashboardRoles });
    const own = await addToken(bob.http);
    expect(own).not.toHaveProperty('dashboardRoles');
    for (const { token } of [own, await addToken(bearer(app, own.token))]) {
      const http = bearer(app, token);
      const publish = async (id) => (await http.patch(`${path}/dashboards/${id}`, { public: true })).status;
      expect([await publish(closed), await publish(shown), await publish(other)]).toEqual([404, 403, 200]);
      expect((await tryOpen(closed, {}, http)).status).toBe(404);
    }
    const setStatus = async ({ id }, status) =>
      (await bob.http.patch(`${path}/tokens/${id}`, { status })).status;
    expect([
      await setStatus(earlier, 'active'),
      await setStatus(own, 'inactive'),
      await setStatus(own, 'active'),
    ]).toEqual([403, 200, 200]);
  });

  test('members who may not update its events share the reads of a block', async () => {
    await setRoles({ role: 'view' });
    const id = await create({ public: false, blocks: stacked(['event-list', { allowUpdates: true }]) }, path);
    const eventReads = async (view, times) => {
      const tables = await tablesUsed(() => Promise.all(Array.from({ length: times }, () => view.read())));
      return tables.filter((table) => table === 'platformevents').length;
    };
    const ofOne = await eventReads(await open(id, {}, ann.http), 1);
    const started = Date.now();
    const ofAll = await eventReads(await open(id, {}, bob.http), 10);
    expect(ofOne).toBeGreaterThan(0);
    expect(ofAll).toBeLessThanOrEqual(ofOne * Math.ceil((Date.now() - started) / 5000));
  });

  test("an application's dashboards follow it to a new owner, and an owner's lose it until they follow", async () => {
    const [own, inside] = [await ofOrganization(), await create({}, path)];
    const view = await open(own);
    const { mayRead } = await view.follow([deviceId, 'flow']);
    const transfer = async (what) =>
      succeeded(
        await ann.http.patch(`/platform/orgs/${orgId}/transferResources`, {
          destinationId: ann.orgId,
          destinationType: 'user',
          ...what,
        }),
      );
    const ownerOf = async (id) => (await ann.http.get(`/platform/dashboards/${id}`)).body.ownerId;
    expect([await mayRead(deviceId), (await view.read())[0].error]).toEqual([true, undefined]);
    await transfer({ applicationIds: [applicationId] });
    expect([await mayRead(deviceId), (await view.read())[0].error]).toEqual([
      false,
      expect.stringContaining('transferred'),
    ]);
    expect([await ownerOf(own), await ownerOf(inside)]).toEqual([orgId, ann.orgId]);
    await transfer({ dashboardIds: [own] });
    expect([await ownerOf(own), (await view.read())[0].error]).toEqual([ann.orgId, undefined]);
  });

  test('dashboards go with their application or organization', async () => {
    const inside = await create({ blocks: stacked(liveGauge({ deviceIds: [deviceId] })) }, path);
    const owned = await create({ orgId }, '/platform');
    const { mayRead } = await (await open(inside)).follow([deviceId, 'flow']);
    succeeded(await ann.http.delete(path));
    expect([await mayRead(deviceId), (await tryOpen(inside)).status]).toEqual([false, 404]);
    succeeded(await ann.http.delete(`/platform/orgs/${orgId}`));
    expect((await tryOpen(owned)).status).toBe(404);
  });
});

describe('a crowd', () => {
  const graph: [string, object] = ['graph', { segments: [{ deviceTags: [NORTH], attribute: 'flow' }] }];
  const historyReads = async (work) =>
    (await tablesUsed(work)).filter((table) => table.startsWith('history')).length;

  test('100 viewers behind one address share the reads of history', async () => {
    await app.drained();
    const alone = await open(await create({ blocks: stacked(graph) }));
    const ofOne = await historyReads(() => alone.read());
    const id = await create({ blocks: stacked(graph) });
    const views = await Promise.all(Array.from({ length: 100 }, () => open(id)));
    const started = Date.now();
    const ofAll = await historyReads(async () => {
      for (const [{ segments }] of await Promise.all(views.map((view) => view.read())))
        expect(segments[0].points).toHaveLength(1);
    });
    expect(ofOne).toBeGreaterThan(0);
    // A read is shared for five seconds.
    expect(ofAll).toBeLessThanOrEqual(ofOne * Math.ceil((Date.now() - started) / 5000));
  }, 120_000);

  test('guests who ask for ever new ranges are refused, and members and the usual range are not', async () => {
    const id = await create({ blocks: stacked(...Array(100).fill(['section-header', {}])) });
    const guestAt = (host) => open(id, {}, from(`203.0.113.${host}`));
    let end = 1;
    for (const host of [1, 2, 3, 4]) {
      const view = await guestAt(host);
      await Promise.all(Array.from({ length: 30 }, () => view.read({ end: end++ })));
      const refused = await view.tryRead({ end });
      expect([refused.status, refused.headers.has('retry-after')]).toEqual([429, true]);
    }
    const last = await guestAt(5);
    expect((await last.tryRead({ end })).status).toBe(429);
    expect(await last.read()).toHaveLength(100);
    expect(await (await open(id, {}, ann.http)).read({ end })).toHaveLength(100);
  });

  test("guests' sessions are limited together, and a device's edit reads their dashboard once", async () => {
    const { http, path } = await newTenant(app);
    const device = { name: 'Pump', attributes: ATTRIBUTES, tags: [NORTH] };
    const deviceId = succeeded(await http.post(`${path}/devices`, device)).body.id;
    const edit = (name) =>
      tablesUsed(async () => succeeded(await http.patch(`${path}/devices/${deviceId}`, { name })));
    expect((await edit('Unwatched')).filter((table) => table.includes('dashboard'))).toHaveLength(1);

    const variable = { name: 'n', type: 'number', defaultValue: 0, validationEnabled: true };
    const { id } = succeeded(
      await http.post(`${path}/dashboards`, {
        name: 'Wall',
        public: true,
        blocks: stacked(liveGauge({ deviceTags: [NORTH] })),
        contextConfiguration: [{ ...variable, validationConfig: { min: 0 } }],
      }),
    ).body;
    let n = 0;
    const follow = async (opener) => (await open(id, { ctx: { n: n++ } }, opener)).follow([deviceId, 'flow']);
    const reads = (tables) => tables.filter((table) => /^platform(dashboards|devices)$/.test(table)).sort();
    await follow(from('203.0.113.1'));
    const withOne = reads(await edit('Watched'));
    await follow(from('203.0.113.1'));
    await expect(follow(from('203.0.113.1'))).rejects.toThrow('Answered 429');
    await follow(from('203.0.113.2'));
    await follow(from('203.0.113.3'));
    await expect(follow(from('203.0.113.4'))).rejects.toThrow('Answered 429');
    expect(withOne).toEqual(expect.arrayContaining(['platformdashboards', 'platformdevices']));
    expect(reads(await edit('Crowded'))).toEqual(withOne);
    expect((await follow(http)).answers).toEqual(['GRANTED']);
  });
});

test('a review that broke off is finished by the timer, or by a repeat that is refused', async () => {
  const tags = [{ key: 'line', value: 'b' }];
  const deviceId = await ann.addDevice({ tags });
  const ids = [
    await create({ blocks: stacked(liveGauge({ deviceIds: [south] })) }),
    await create({ blocks: stacked(liveGauge({ deviceTags: tags })) }),
    await create({ blocks: stacked(liveGauge({ deviceIds: [south] })) }),
  ];
  const [first, second, third] = [
    await (await open(ids[0])).follow([south, 'flow']),
    await (await open(ids[1])).follow([deviceId, 'flow']),
    await (await open(ids[2], {}, ann.http)).follow([south, 'flow']),
  ];
  const granted = async () => [
    await first.mayRead(south),
    await second.mayRead(deviceId),
    await third.mayRead(south),
  ];
  const empty = () => ann.http.patch(`/platform/dashboards/${ids[2]}`, { blocks: [], revision: 1 });
  const { faults } = app.storage;
  const struck = faults.struck;
  faults.inject('hang', { applies: ({ url }) => url.includes('devicecastrealms') });
  patch(ids[0], { public: false }).catch(() => {});
  ann.http.patch(`${ann.path}/devices/${deviceId}`, { tags: [] }).catch(() => {});
  empty().catch(() => {});
  await expect.poll(() => faults.struck).toBeGreaterThanOrEqual(struck + 3);
  await app.restart();
  expect(await granted()).toEqual([true, true, true]);
  expect((await empty()).status).toBe(409);
  expect(await granted()).toEqual([true, true, false]);
  await app.runTimer('housekeeping');
  expect(await granted()).toEqual([false, false, false]);
});
