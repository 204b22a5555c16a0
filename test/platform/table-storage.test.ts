import { createHash } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { connectCosmosStore } from '../../src/azure/cosmos/cosmos-store.ts';
import { newId } from '../../src/identity/ids.ts';
import { Activity } from '../../src/platform/activity.ts';
import { DataTables } from '../../src/platform/tables/data-tables.ts';
import type { Store } from '../../src/ports/store.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { Log } from '../../src/support/log.ts';
import { ServiceError } from '../../src/support/service-error.ts';
import { startStore } from '../support/azurite-store.ts';
import { startCosmosServer } from '../support/cosmos-server.ts';

const BY_USER = { source: { sourceType: 'user', sourceId: newId(), sourceName: 'A user' } } as const;
const once = (id: string) => ({ ...BY_USER, id });
const text = (kilobytes: number) => 'x'.repeat(kilobytes * 1024);
const range = (length: number) => Array.from({ length }, (_, index) => index);

const stores: Record<string, Store> = {};
let closers = [];
beforeAll(async () => {
  const [azurite, cosmos] = await Promise.all([startStore(), startCosmosServer()]);
  closers = [azurite.close, cosmos.close];
  stores.table = azurite.store;
  stores.cosmos = await connectCosmosStore(
    parseSettings({ COSMOS_CONNECTION_STRING: cosmos.connectionString }),
  );
});
afterAll(() => Promise.all(closers.map((close) => close())));

/** The service as one instance has it. `around` stands between it and each call of the store. */
function instanceOn(store: Store, around = (_call: string, make: () => Promise<any>) => make()) {
  const watched: Store = {
    read: (partition, key) => around(`read ${partition.collection}`, () => store.read(partition, key)),
    readMany: (partition, keys) =>
      around(`read ${partition.collection}`, () => store.readMany(partition, keys)),
    write: (partition, writes) =>
      around(`write ${partition.collection}`, () => store.write(partition, writes)),
    list: (partition, keys) => store.list(partition, keys),
    removeExpired: (ms) => store.removeExpired(ms),
  };
  const activity = new Activity();
  const heard = [];
  activity.rows.listen(async (changes) => void heard.push(...changes));
  const live = { store: watched, log: new Log('error') };
  return Object.assign(new DataTables({ live, activity, exports: { register() {} } } as any), { heard });
}

function newTable(tables: DataTables) {
  return tables.definitions.create(
    { orgId: newId(), applicationId: newId() },
    {
      name: 'Parts',
      columns: [
        { name: 'serial', dataType: 'string', constraint: 'unique' },
        { name: 'note', dataType: 'string', constraint: 'optional' },
      ],
    },
  );
}

async function rowsIn(store: Store, table) {
  return (await instanceOn(store).query(table, { limit: 10_000 })).items;
}

async function stored(store: Store, collection: string, name: string) {
  const documents = [];
  for await (const document of store.list({ collection, name })) documents.push(document.json);
  return documents;
}

describe.each(['table', 'cosmos'])('on the %s store', (kind) => {
  test('racing instances give each unique value to one row, by insert, update and upsert', async () => {
    const instances = range(3).map(() => instanceOn(stores[kind]));
    const table = await newTable(instances[0]);
    const race = async (call) =>
      (await Promise.allSettled(instances.flatMap((tables, at) => range(6).map((n) => call(tables, n, at)))))
        .map((outcome) => (outcome.status === 'fulfilled' ? 'done' : outcome.reason.status))
        .sort();
    const sixWin = [...Array(12).fill(400), ...Array(6).fill('done')];

    // Large enough to go to segments, of which the losers must remove theirs.
    expect(
      await race((tables, n) => tables.insert(table, { serial: `a${n}`, note: text(9) }, BY_USER)),
    ).toEqual(sixWin);
    const { rowIds } = await instances[0].insertMany(
      table,
      range(18).map((n) => ({ serial: `b${n}` })),
      BY_USER,
    );
    const rename = (tables, n, at) =>
      tables.update(table, { id: rowIds[at * 6 + n] }, { serial: `c${n}` }, BY_USER);
    expect(await race(rename)).toEqual(sixWin);
    const upsert = (tables, n, at) =>
      tables.upsert(table, { note: `n${n}` }, { note: `n${n}`, serial: `d${n}${at}` }, BY_USER);
    expect(await race(upsert)).toEqual(Array(18).fill('done'));

    const serials = (await rowsIn(stores[kind], table)).map(({ serial }) => serial);
    expect([serials.length, new Set(serials).size]).toEqual([30, 30]);
    const [head] = await stored(stores[kind], 'platformrows', table.id);
    expect(await stored(stores[kind], 'platformrowssegments', table.id)).toHaveLength(
      JSON.parse(head).segments.length,
    );
  });

  test('a crash at any write leaves a change whole or undone, and its repeat makes it once', async () => {
    const store = stores[kind];
    let crashes = 0;
    for (let fatal = 0, hasCrashed = true; hasCrashed; fatal++) {
      const healthy = instanceOn(store);
      const table = await newTable(healthy);
      const { id } = await healthy.insert(table, { serial: 'old', note: text(9) }, once('first'));
      let writes = 0;
      hasCrashed = false;
      // Each write is lost before it is sent, and in the next round after it is applied.
      const doomed = instanceOn(store, async (call, make) => {
        const isFatal = call.startsWith('write') && writes++ === Math.floor(fatal / 2);
        if (isFatal && fatal % 2) await make();
        hasCrashed ||= isFatal;
        if (hasCrashed) throw new ServiceError('Storage', 'the instance is gone');
        return make();
      });
      const rename = (tables) => tables.update(table, { id }, { serial: 'new' }, once('rename'));
      await rename(doomed).catch(() => crashes++);

      const [{ serial }] = await rowsIn(store, table);
      await expect(healthy.insert(table, { serial }, BY_USER)).rejects.toThrow('must be unique');
      const other = await healthy.insert(table, { serial: serial === 'old' ? 'new' : 'old' }, BY_USER);
      await healthy.remove(table, other.id, BY_USER);
      expect(await rename(healthy)).toMatchObject({ id, serial: 'new' });
      expect(healthy.heard.at(-1).change).toMatchObject({ action: 'update', oldRow: { serial: 'old' } });
      expect(await healthy.insert(table, { serial: 'old' }, once('first'))).toMatchObject({ id });
      expect(await rowsIn(store, table)).toHaveLength(1);
    }
    // The earlier receipt, the segment and the head.
    expect(crashes).toBe(6);
  });
});

test('a repeated cause makes no second row, gives the first result and announces it again', async () => {
  const [one, other] = [instanceOn(stores.table), instanceOn(stores.table)];
  const table = await newTable(one);
  const insert = (tables, serial) => tables.insert(table, { serial }, once('run 1'));
  const [first, ...repeats] = await Promise.all([insert(one, 'a'), insert(one, 'b'), insert(other, 'c')]);
  expect([repeats, await rowsIn(stores.table, table)]).toEqual([[first, first], [first]]);

  await one.truncate(table);
  expect(await insert(other, 'd')).toEqual(first);
  expect(await rowsIn(stores.table, table)).toEqual([]);
  const change = { action: 'insert', newRow: first };
  expect(other.heard).toEqual(
    Array(2).fill({ home: table.home, dataTableId: table.id, cause: once('run 1'), change }),
  );
});

test('every change is announced, except truncation and an update that changes nothing', async () => {
  const tables = instanceOn(stores.table);
  const table = await newTable(tables);
  const a = await tables.insert(table, { serial: 'a' }, BY_USER);
  await tables.update(table, { query: { serial: 'a' } }, { note: null }, BY_USER);
  const b = await tables.update(table, { query: { serial: 'a' } }, { serial: 'b' }, BY_USER);
  const { rowIds } = await tables.insertMany(table, [{ serial: 'b' }, { serial: 'c' }], BY_USER);
  await tables.removeMatches(table, { limit: 1 }, BY_USER);
  await tables.truncate(table);
  expect(tables.heard.map(({ change }) => change)).toEqual([
    { action: 'insert', newRow: a },
    { action: 'update', oldRow: a, newRow: b },
    { action: 'bulkInsert', count: 1, errorCount: 1, rowIds },
    { action: 'delete', oldRow: b },
  ]);
});

test('instances that take turns at random agree with a plain map, through segments and rewrites', async () => {
  const instances = range(3).map(() => instanceOn(stores.table));
  const table = await newTable(instances[0]);
  const model = new Map<string, { serial: string; note: string }>();
  let seed = 17;
  const pick = (count: number) => {
    seed = (seed * 48271) % 2147483647;
    return seed % count;
  };
  for (const _ of range(150)) {
    const tables = instances[pick(3)];
    const values = { serial: `s${pick(8)}`, note: text(pick(3) ? 0 : 20) };
    const id = pick(3) ? [...model.keys()][pick(model.size || 1)] : undefined;
    if (id && pick(4) === 0) {
      await tables.remove(table, id, BY_USER);
      model.delete(id);
    } else {
      const write = id
        ? tables.update(table, { id }, values, BY_USER)
        : tables.insert(table, values, BY_USER);
      const isTaken = [...model].some(([other, { serial }]) => other !== id && serial === values.serial);
      if (isTaken) await expect(write).rejects.toThrow('must be unique');
      else model.set((await write).id, values);
    }
    const { items } = await instances[pick(3)].query(table, {});
    expect(items.map(({ id, serial, note }) => [id, { serial, note }])).toEqual([...model]);
  }
  const [head] = await stored(stores.table, 'platformrows', table.id);
  expect(JSON.parse(head).epoch).toBeGreaterThan(0);
});

test('a reader whose segments are rewritten under it reads again', async () => {
  const writer = instanceOn(stores.table);
  const table = await newTable(writer);
  await writer.insert(table, { serial: 'a', note: text(9) }, BY_USER);
  const overtake = vi.fn().mockImplementationOnce(async () => {
    await writer.truncate(table);
    await writer.insert(table, { serial: 'b' }, BY_USER);
  });
  const reader = instanceOn(stores.table, async (call, make) => {
    if (call === 'read platformrowssegments') await overtake();
    return make();
  });
  expect((await reader.query(table, {})).items).toMatchObject([{ serial: 'b' }]);
});

test('a rewrite also removes what a crashed rewrite left', async () => {
  const tables = instanceOn(stores.table);
  const table = await newTable(tables);
  const { id } = await tables.insert(table, { serial: 'confidential' }, BY_USER);
  const doomed = instanceOn(stores.table, (call, make) =>
    call === 'write platformrows'
      ? Promise.reject(new ServiceError('Storage', 'the instance is gone'))
      : make(),
  );
  await expect(
    (doomed as any).rows.change(table.id, (rows) => rows.get(id), { erases: true }),
  ).rejects.toThrow('is gone');
  expect(await stored(stores.table, 'platformrowssegments', table.id)).toHaveLength(1);
  await tables.truncate(table);
  expect(await stored(stores.table, 'platformrowssegments', table.id)).toEqual([]);
});

test('documents in the first format open, with their unique values and receipts', async () => {
  const tables = instanceOn(stores.table);
  const table = await newTable(tables);
  const dates = { createdAt: '2026-01-01T00:00:00.000Z', updatedAt: '2026-01-02T00:00:00.000Z' };
  const [a, b, c] = ['a', 'b', 'c'].map((serial) => ({
    id: `6${serial.repeat(23)}`,
    ...dates,
    cells: { 0: serial },
  }));
  const put = (collection, key, value) =>
    stores.table.write({ collection, name: table.id }, [{ key, format: 1, json: JSON.stringify(value) }]);
  const keyOf = (id) => createHash('sha256').update(id).digest('hex').slice(0, 32);
  const segment = '00000000-0123456789abcdef';
  await put('platformrowssegments', segment, [a, b]);
  await put('platformrowsreceipts', keyOf('older'), { result: { newRow: { id: a.id } } });
  await put('platformrows', 'head', {
    epoch: 1,
    segments: [segment],
    segmentBytes: 255,
    recent: [b.id, c],
    itemBytes: 252,
    receipts: { [keyOf('newer')]: { result: { newRow: { id: c.id } } } },
  });
  for (const [cause, { id }] of [
    ['older', a],
    ['newer', c],
  ] as const)
    expect(await tables.insert(table, { serial: 'd' }, once(cause))).toEqual({ id });
  await expect(tables.insert(table, { serial: 'a' }, BY_USER)).rejects.toThrow('must be unique');
  expect(await rowsIn(stores.table, table)).toEqual(
    [a, c].map(({ id, cells }) => ({ id, ...dates, serial: cells[0], note: null })),
  );
});

test('a slow writer is not kept out by a quick one', async () => {
  const quick = instanceOn(stores.table);
  const table = await newTable(quick);
  const others = [];
  // Whenever the slow one has written its segment, the quick one gets a write in, unless it is asked to wait.
  const slow = instanceOn(stores.table, async (call, make) => {
    const result = await make();
    if (call !== 'write platformrowssegments') return result;
    others.push(quick.insert(table, { serial: `quick ${others.length}` }, BY_USER));
    const [head = '{}'] = await stored(stores.table, 'platformrows', table.id);
    if (!JSON.parse(head).reservation) await others.at(-1);
    return result;
  });
  await slow.insert(table, { serial: 'slow', note: text(9) }, BY_USER);
  await Promise.all(others);
  const serials = (await rowsIn(stores.table, table)).map(({ serial }) => serial);
  expect([serials.length, serials.at(-2)]).toEqual([others.length + 1, 'slow']);
});

test('an instance that has the table reads only its head, and calls that wait together share a write', async () => {
  const calls = [];
  const tables = instanceOn(stores.table, (call, make) => {
    calls.push(call);
    return make();
  });
  const table = await newTable(tables);
  await tables.insertMany(
    table,
    range(1000).map((serial) => ({ serial })),
    BY_USER,
  );
  calls.length = 0;
  await Promise.all(range(50).map(() => tables.query(table, { query: { serial: '7' } })));
  await Promise.all(range(20).map((n) => tables.insert(table, { serial: `new ${n}` }, BY_USER)));
  expect(calls).toEqual(['read platformrows', 'read platformrows', 'write platformrows']);
});

test('a full table refuses more, still takes changes, and cuts a costly query short', async () => {
  const tables = instanceOn(stores.table);
  const [long, heavy] = [await newTable(tables), await newTable(tables)];
  const many = await tables.insertMany(
    long,
    range(50_001).map((serial) => ({ serial })),
    BY_USER,
  );
  expect(many.errors).toEqual([{ index: 50_000, message: 'Row limit of 50000 is reached' }]);
  expect(await tables.upsert(long, { serial: '9' }, { note: 'seen' }, BY_USER)).toMatchObject({
    id: many.rowIds[9],
  });

  const large = await tables.insertMany(
    heavy,
    range(261).map((serial) => ({ serial, note: text(63) })),
    BY_USER,
  );
  expect([large.count, large.errors[0].message]).toEqual([259, 'Data table limit of 16 MB is reached']);
  expect(await rowsIn(stores.table, heavy)).toHaveLength(259);
  const costly = { $or: range(900).map((n) => ({ note: { $contains: `xxxxxxxy${n}`, $ci: true } })) };
  await expect(tables.query(heavy, { query: costly })).rejects.toThrow('The query takes over 2 seconds');
});

test("a removed column's cells and a removed table leave storage, and a late write cannot bring it back", async () => {
  const tables = instanceOn(stores.table);
  const table = await newTable(tables);
  const { applicationId } = table.home;
  await tables.insertMany(
    table,
    range(200).map((serial) => ({ serial, note: 'confidential' })),
    BY_USER,
  );
  const everything = async () =>
    (
      await Promise.all(
        ['platformrows', 'platformrowssegments'].map((each) => stored(stores.table, each, table.id)),
      )
    ).join();
  expect(await everything()).toContain('confidential');
  await tables.definitions.removeColumn(applicationId, table.id, 'note');
  await expect.poll(everything).not.toContain('confidential');

  await tables.definitions.remove(applicationId, table.id);
  await expect.poll(() => stored(stores.table, 'platformrowssegments', table.id)).toEqual([]);
  await expect(tables.insert(table, { serial: 'late' }, BY_USER)).rejects.toThrow('Data table was not found');
});
