import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { bearer, conforming, MISSING, newTenant, statusOf, type Tenant } from './support.ts';

let app: Devicecast;
let tenant: Tenant;
beforeAll(async () => {
  app = await startDevicecast({ settings: { PLATFORM_ENABLED: true }, httpInstances: 2, manualTimers: true });
  tenant = await newTenant(app);
});
afterAll(() => app.stop());

const COLUMNS = [
  { name: 'serial', dataType: 'string', constraint: 'unique' },
  { name: 'flow', dataType: 'number', constraint: 'required' },
  { name: 'active', dataType: 'boolean', constraint: 'optional', defaultValue: true },
];

async function newTable(columns: object[] = COLUMNS, applicationId = tenant.applicationId) {
  const { client } = tenant;
  const table = await client.dataTables.post({ applicationId, dataTable: { name: 'Pumps', columns } });
  const at = { applicationId, dataTableId: table.id };
  return {
    table,
    at,
    path: `/platform/applications/${applicationId}/data-tables/${table.id}`,
    insert: (dataTableRow) => client.dataTableRows.post({ ...at, dataTableRow }),
    serials: async (query = {}, more = {}) =>
      conforming('dataTableRows', await client.dataTableRows.query({ ...at, query, ...more })).items.map(
        ({ serial }) => serial,
      ),
  };
}

test('a table is made, listed, renamed and deleted', async () => {
  const { client, applicationId, http } = tenant;
  const { table, at, path } = await newTable();
  expect(conforming('dataTable', table)).toMatchObject({ ...at, name: 'Pumps' });
  expect([table.columns, table.home]).toEqual([COLUMNS, undefined]);
  await client.dataTable.patch({ ...at, dataTable: { name: 'Valves' } });
  const list = conforming('dataTables', await client.dataTables.get({ applicationId, filter: 'val*' }));
  expect(list.items).toMatchObject([{ id: table.id, columns: COLUMNS }]);
  expect((await client.application.get({ applicationId })).summary.dataTableCount).toBe(1);
  expect((await http.patch(path, { columns: [] })).status).toBe(400);

  expect(await client.dataTable.delete(at)).toEqual({ success: true });
  expect((await http.get(`${path}/rows`)).body.message).toBe('Data table was not found');
});

test.each([
  [[{ ...COLUMNS[0], name: 'createdAt' }], 'must not be one of'],
  [[COLUMNS[0], COLUMNS[0]], 'already has a column serial'],
  [
    [{ ...COLUMNS[1], constraint: 'optional', defaultValue: 'much' }],
    'defaultValue of flow: must be a number',
  ],
  [Array.from({ length: 51 }, (_, n) => ({ ...COLUMNS[2], name: `c${n}` })), '50'],
])('bad columns are refused (%#)', async (columns, message) => {
  await expect(newTable(columns)).rejects.toMatchObject({
    statusCode: 400,
    message: expect.stringContaining(message),
  });
});

test('cells are converted, defaulted and checked', async () => {
  const { client, http } = tenant;
  const { at, path, insert } = await newTable();
  const row = conforming('dataTableRow', await insert({ serial: 7, flow: '1.5', unknown: 1, id: MISSING }));
  const stamps = {
    id: expect.not.stringMatching(MISSING),
    createdAt: row.createdAt,
    updatedAt: row.createdAt,
  };
  expect(row).toEqual({ ...stamps, serial: '7', flow: 1.5, active: true });
  expect(await insert({ serial: '', flow: 0, active: null })).toMatchObject({
    serial: '',
    flow: 0,
    active: null,
  });

  const refusals = [
    [{ flow: 1 }, 'serial: a value is required'],
    [{ serial: 'a', flow: null }, 'flow: must not be null'],
    [{ serial: 'a', flow: 'much' }, 'flow: must be a number'],
    [{ serial: ['a'], flow: 1 }, 'serial: must be a string'],
    [{ serial: '7', flow: 1 }, `serial: must be unique, and row ${row.id} has this value`],
    [{ serial: 'x'.repeat(65_500), flow: 1 }, 'A row is limited to 64 KB'],
    [Array(1001).fill({}), 'One call is limited to 1000 rows'],
    [5, 'The body must be a row, or an array of rows'],
  ];
  for (const [body, message] of refusals) {
    expect(await http.post(`${path}/rows`, body)).toMatchObject({ status: 400, body: { message } });
  }

  const rowId = row.id;
  const changed = await client.dataTableRow.patch({
    ...at,
    rowId,
    dataTableRow: { serial: '7', active: 'false' },
  });
  expect(changed).toMatchObject({ createdAt: row.createdAt, serial: '7', flow: 1.5, active: false });
  expect(await client.dataTableRow.get({ ...at, rowId })).toEqual(changed);
  expect(await client.dataTableRow.delete({ ...at, rowId })).toEqual({ success: true });
  expect(await statusOf(client.dataTableRow.get({ ...at, rowId }))).toBe(404);
  expect(await statusOf(insert({ serial: '7', flow: 1 }))).toBe('done');
});

test("a column may have the name of an object's own member", async () => {
  const names = ['__proto__', 'constructor', 'toJSON'];
  const { path } = await newTable(
    names.map((name) => ({ name, dataType: 'string', constraint: 'optional' })),
  );
  await tenant.http.post(`${path}/rows`, '{"__proto__": "a", "toJSON": "b"}');
  const { items } = (await tenant.http.post(`${path}/rows/query`, '{"__proto__": "a"}')).body;
  expect(Object.entries(items[0]).slice(3)).toEqual([
    ['__proto__', 'a'],
    ['constructor', null],
    ['toJSON', 'b'],
  ]);
});

test('an array keeps its good rows in order, and names the others', async () => {
  const { insert, serials } = await newTable();
  const good = ['z', 'y', 'x'].map((serial) => ({ serial, flow: 1 }));
  expect(conforming('dataTableRowInsertResult', await insert(good))).toMatchObject({ count: 3 });
  expect(await insert([{ serial: 'w', flow: 1 }, { serial: 'w', flow: 2 }, 'text'])).toMatchObject({
    count: 1,
    errors: [
      { index: 1, message: expect.stringContaining('must be unique') },
      { index: 2, message: 'A row must be an object' },
    ],
  });
  expect(await serials()).toEqual(['z', 'y', 'x', 'w']);
});

test('rows are filtered, sorted, paged and deleted by query', async () => {
  const { client, http } = tenant;
  const { at, path, insert, serials } = await newTable();
  await insert([
    { serial: 'Pump-a', flow: 10 },
    { serial: 'pump-B', flow: 9, active: false },
    { serial: 'valve', flow: 100, active: null },
  ]);
  expect(await serials({ flow: { $gt: 9.5 } })).toEqual(['Pump-a', 'valve']);
  expect(await serials({ serial: { $startsWith: 'PUMP', $ci: true } })).toEqual(['Pump-a', 'pump-B']);
  expect(await serials({ $or: [{ active: false }, { active: null }] })).toEqual(['pump-B', 'valve']);
  expect(await serials({ createdAt: { $lt: '2020-01-01T00:00:00Z' } })).toEqual([]);
  expect(await serials({}, { sortColumn: 'flow', sortDirection: 'DESC' })).toEqual([
    'valve',
    'Pump-a',
    'pump-B',
  ]);
  expect(await serials({}, { sortColumn: 'active', sortDirection: '', limit: '' })).toEqual([
    'valve',
    'pump-B',
    'Pump-a',
  ]);
  expect(
    await client.dataTableRows.get({ ...at, limit: 1, offset: 1, includeFields: 'flow,serial' }),
  ).toEqual({
    ...at,
    items: [{ serial: 'pump-B', flow: 9 }],
    ...{ count: 1, totalCount: 3, limit: 1, offset: 1, sortColumn: 'id', sortDirection: 'asc' },
  });

  const refused = await Promise.all([
    http.post(`${path}/rows/query`, { colour: 'red' }),
    http.post(`${path}/rows/delete`, { colour: 'red' }),
    http.post(`${path}/rows/delete`),
    http.post(`${path}/rows/delete?query={"flow":1}`, {}),
    http.post(`${path}/rows/truncate`, { flow: 1 }),
    ...['sortColumn=colour', 'includeFields=colour', 'limit=10001', 'offset=-1', 'query={}'].map((search) =>
      http.get(`${path}/rows?${search}`),
    ),
  ]);
  expect(refused.map(({ status }) => status)).toEqual(Array(10).fill(400));

  const removal = await client.dataTableRows.delete({ ...at, query: { flow: { $gte: 10 } }, limit: 1 });
  expect([conforming('dataTableRowsDelete', removal), await serials()]).toEqual([
    { removed: 1 },
    ['pump-B', 'valve'],
  ]);
  expect([await client.dataTableRows.truncate(at), await serials()]).toEqual([{ success: true }, []]);
  expect(await statusOf(insert({ serial: 'valve', flow: 1 }))).toBe('done');
});

test('a column that is added starts empty, even under the name of a removed one', async () => {
  const { client } = tenant;
  const { at, insert, serials } = await newTable();
  const [rowId] = (await insert(['a', 'b'].map((serial) => ({ serial, flow: 1 })))).rowIds;
  const without = await client.dataTable.removeColumn({ ...at, columnName: 'serial' });
  expect(conforming('dataTable', without).columns).toEqual(COLUMNS.slice(1));
  expect(await statusOf(client.dataTable.removeColumn({ ...at, columnName: 'serial' }))).toBe(404);
  await client.dataTable.addColumn({ ...at, dataTableColumn: COLUMNS[0] });
  await client.dataTableRow.patch({ ...at, rowId, dataTableRow: { flow: 2 } });
  await insert({ serial: 'a', flow: 3 });
  expect(await serials()).toEqual([null, null, 'a']);
});

test('of calls that race on two instances, one gets a unique value', async () => {
  const { at, insert, serials } = await newTable();
  const wanted = Array.from({ length: 24 }, (_, n) => `s${Math.floor(n / 6)}`);
  const winners = async (calls) => (await Promise.all(calls.map(statusOf))).sort();
  const fourWin = [...Array(20).fill(400), ...Array(4).fill('done')];
  expect(await winners(wanted.map((serial) => insert({ serial, flow: 1 })))).toEqual(fourWin);

  const { rowIds } = await insert(wanted.map((_, n) => ({ serial: n, flow: 2 })));
  const rename = (rowId, n) =>
    tenant.client.dataTableRow.patch({ ...at, rowId, dataTableRow: { serial: `${wanted[n]}!` } });
  expect(await winners(rowIds.map(rename))).toEqual(fourWin);

  const batch = wanted.map((_, n) => ({ serial: `bulk ${n}`, flow: 3 }));
  const batches = await Promise.all([batch, batch.toReversed(), batch].map(insert));
  expect(batches.reduce((sum, { count }) => sum + count, 0)).toBe(24);
  const all = await serials();
  expect([all.length, new Set(all).size]).toEqual([52, 52]);
});

test('an export mails the matching rows as CSV, once in five minutes', async () => {
  const { at, insert } = await newTable();
  const { rowIds, createdAt } = await insert([
    { serial: 'left out', flow: 0 },
    { serial: '=1+1', flow: -1, active: null },
    { serial: 'a,"b"', flow: 5 },
  ]);
  const start = (exportData) => tenant.client.dataTableRows.export({ ...at, exportData });
  expect(await statusOf(start({ query: { colour: 'red' } }))).toBe(400);
  const queryOptions = { sortColumn: 'flow', sortDirection: 'desc' };
  expect(await start({ query: { flow: { $ne: 0 } }, queryOptions })).toMatchObject({ jobQueued: true });
  expect(await statusOf(start({}))).toBe(429);

  await expect.poll(() => app.outbox()).toMatchObject([{ to: tenant.email }]);
  const csv = await (await fetch(/http\S+/.exec(app.outbox()[0].text)[0])).text();
  expect(csv.trimEnd().split('\n')).toEqual([
    'id,serial,flow,active,createdAt,updatedAt',
    `${rowIds[2]},"a,""b""",5,true,${createdAt},${createdAt}`,
    `${rowIds[1]},'=1+1,-1,,${createdAt},${createdAt}`,
  ]);
});

test("scopes and applications bound a token, and changes are in the owner's audit log", async () => {
  const { client, orgId, http } = tenant;
  const { path, insert, table } = await newTable([
    { name: 'name', dataType: 'number', constraint: 'optional' },
  ]);
  const statuses = async (scope: string) => {
    const caller = bearer(app, (await tenant.addToken([scope])).token);
    const calls = [
      caller.get(`${path}/rows`),
      caller.post(`${path}/rows/query`, {}),
      caller.post(`${path}/rows`, {}),
    ];
    return (await Promise.all(calls)).map(({ status }) => status);
  };
  expect(await statuses('all.Application.read')).toEqual([200, 200, 403]);
  expect(await statuses('all.Application.cli')).toEqual([200, 403, 403]);
  expect(await statuses('dataTableRows.post')).toEqual([403, 403, 201]);
  const other = await client.applications.post({ application: { name: 'Other' } });
  expect((await http.get(`/platform/applications/${other.id}/data-tables/${table.id}/rows`)).status).toBe(
    404,
  );

  const row = await insert({ name: 5 });
  await http.post(`${path}/rows/truncate`);
  const { items } = (await http.get(`/platform/orgs/${orgId}/audit-logs?perPage=2`)).body;
  expect(items).toMatchObject([
    { requestAction: 'truncate', secondaryTargetType: 'DataTable', secondaryTargetName: 'Pumps' },
    { requestResource: 'dataTableRows', secondaryTargetId: row.id, responseBody: row },
  ]);
  expect(items[1].secondaryTargetName).toBeUndefined();
});

test('a viewer reads a row as it is, whatever its columns are called', async () => {
  const { client } = tenant;
  const viewer = await newTenant(app);
  const { orgId } = await client.orgs.post({ organization: { name: 'Works' } });
  const [invite] = await client.org.inviteMember({ orgId, invite: { email: viewer.email, role: 'view' } });
  await viewer.http.post(`/platform/me/invites/${invite.id}`, { action: 'accept' });
  const { id } = await client.applications.post({ application: { name: 'Shared', orgId } });
  const columns = ['_type', 'token'].map((name) => ({ name, dataType: 'string', constraint: 'optional' }));
  const { path, insert } = await newTable(columns, id);
  const row = await insert({ _type: 'webhook', token: 'a cell' });
  expect((await viewer.http.get(`${path}/rows/${row.id}`)).body).toEqual(row);
});
