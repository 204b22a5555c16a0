import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { connectMailer } from '../../src/azure/mailer.ts';
import { History } from '../../src/history/history.ts';
import { newId } from '../../src/identity/ids.ts';
import { createLive } from '../../src/live/live.ts';
import { startOutbox } from '../../src/local/outbox/server.ts';
import { Activity } from '../../src/platform/activity.ts';
import { newStamps } from '../../src/platform/base/resource-store.ts';
import { CommandSender } from '../../src/platform/commands/command-sender.ts';
import { EventEditor } from '../../src/platform/events/event-editor.ts';
import { Exports } from '../../src/platform/exports/exports.ts';
import { openRecords } from '../../src/platform/records.ts';
import { States } from '../../src/platform/state/states.ts';
import { DataTables } from '../../src/platform/tables/data-tables.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { Log } from '../../src/support/log.ts';
import { Metrics } from '../../src/support/metrics.ts';
import { ServiceError } from '../../src/support/service-error.ts';
import { type RunningStore, startStore } from '../support/azurite-store.ts';
import { scratchFolder } from '../support/command.ts';
import { chain, flowOf, HOME, type Link, SOURCE } from './support.ts';

const MINUTE = 60_000;
const MISSING = 'e'.repeat(24);

let storage: RunningStore;
let services: any;
let home = HOME;
const announced: any[] = [];
/** How many announcements of events fail from now on, after the event has been stored. */
let outages = 0;

beforeAll(async () => {
  storage = await startStore();
  const log = new Log('error');
  const live = createLive({
    ...storage,
    log,
    metrics: new Metrics(log),
    pubSub: undefined,
    iotHub: undefined,
  });
  const publisher = async () => ({ publish: async (events) => announced.push(...events) });
  const base: any = {
    live,
    ...openRecords(live),
    history: new History(live),
    publisher,
    activity: new Activity(),
  };
  base.activity.events.listen(async (changes) => {
    announced.push(...changes);
    if (outages-- > 0) throw new ServiceError('Storage', 'it answered 503');
  });
  services = {
    ...base,
    states: new States(base),
    commandSender: new CommandSender(base),
    eventEditor: new EventEditor(base),
    tables: new DataTables({ ...base, exports: new Exports(base) }),
  };
});
beforeEach(() => {
  home = { ...HOME, applicationId: newId() };
  announced.length = 0;
  outages = 0;
});
afterAll(() => storage.close());

async function flow(...links: Link[]) {
  const { output } = await flowOf(chain(links), services);
  return (data = {}, options = {}) => output(data, { home, ...options });
}

const once = async (link: Link, data = {}) => (await flow(link))(data);

function addDevice(tags: object[] = []) {
  const attributes = Object.entries({ t: 'number', mode: 'string' }).map(([name, dataType]) => ({
    name,
    dataType,
  }));
  return services.devices.add(home.applicationId, {
    ...newStamps(),
    name: 'Pump',
    tags,
    attributes,
    connectionInfo: { connected: null },
  });
}

describe('events', () => {
  const all = () => services.events.matching(home.applicationId, () => true);
  const create = (subject: string) =>
    services.eventEditor.create(home, { level: 'info', subject }, { source: SOURCE });

  test('are made once, though the run is cut off and repeated', async () => {
    const device = await addDevice();
    const run = await flow([
      'EventCreateNode',
      {
        levelTemplate: 'critical',
        subjectTemplate: '{{data.t}} °C',
        messageTemplate: 'Hot',
        deviceIdTemplate: '{{data.id}}',
        eventTags: [{ keyTemplate: 'kind', valueTemplate: 'heat' }],
        dataSourceType: 'payloadPath',
        dataSourcePath: 'data.t',
        resultPath: 'working',
      },
    ]);
    const data = { t: 31, id: device.id };
    outages = 1;
    await expect(run(data, { id: 'make' })).rejects.toThrow('503');
    const [result, repeated] = [await run(data, { id: 'make' }), await run(data, { id: 'make' })];
    const event = {
      id: result.eventId,
      subject: '31 °C',
      state: 'new',
      deviceName: 'Pump',
      data: 31,
      eventTags: { kind: 'heat' },
      ...SOURCE,
    };
    expect(await all()).toMatchObject([event]);
    expect(repeated).toMatchObject(event);
    expect(announced).toMatchObject(Array(2).fill({ event, cause: { hops: 1 } }));
    expect(await services.events.count(home.applicationId)).toBe(1);
  });

  test('a refusal goes to the result, or ends the run if there is none; an empty subject always does', async () => {
    const config = { levelTemplate: 'info', subjectTemplate: '{{data.subject}}', deviceIdTemplate: MISSING };
    const message = 'deviceId: must name a device of this application';
    const withResult: Link = ['CreateEventNode', { ...config, resultPath: 'working' }];
    expect(await once(withResult, { subject: 'a' })).toEqual({ error: { type: 'Validation', message } });
    expect(await once(['CreateEventNode', config], { subject: 'a' })).toEqual({
      nodeId: 'n0',
      name: 'Validation',
      message,
    });
    expect(await once(withResult)).toMatchObject({
      name: 'TemplateError',
      message: 'subjectTemplate: came out empty',
    });
  });

  test('a repeated update keeps to the event that it first found', async () => {
    await create('Older');
    const newer = await create('Newer');
    const run = await flow([
      'UpdateEventNode',
      {
        queryTemplate: '{"state": "new"}',
        stateTemplate: 'resolved',
        levelTemplate: '{{gap}}',
        commentTemplate: 'Cool',
        resultPath: 'working',
      },
    ]);
    announced.length = 0;
    outages = 1;
    await expect(run({}, { id: 'update' })).rejects.toThrow('503');
    const event = {
      id: newer.id,
      state: 'resolved',
      level: 'info',
      updates: [{ comment: 'Cool', stateChange: { old: 'new', new: 'resolved' } }],
    };
    expect(await run({}, { id: 'update' })).toMatchObject(event);
    expect(await all()).toMatchObject([event, { state: 'new', updates: [] }]);
    expect(announced).toMatchObject(Array(2).fill({ event, before: { state: 'new', updates: [] } }));
  });

  test('are updated by id or several at once, and never all for want of a query', async () => {
    const [first] = [await create('a'), await create('a'), await create('b')];
    const update = (config: object) =>
      once(['UpdateEventNode', { levelTemplate: 'error', resultPath: 'working', ...config }]);
    expect(await update({ queryTemplate: '{"subject": "a"}', updateMultiple: true })).toEqual({
      success: true,
      updated: 2,
    });
    expect(await update({ targetEventIdTemplate: first.id, subjectTemplate: 'c' })).toMatchObject({
      id: first.id,
      subject: 'c',
    });
    expect((await update({ targetEventIdTemplate: MISSING })).error.type).toBe('NotFound');
    expect((await update({ queryTemplate: '{{jsonEncode gap}}', updateMultiple: true })).error.message).toBe(
      'The query must be an object',
    );
    expect((await all()).map(({ level }) => level)).toEqual(['info', 'error', 'error']);
  });
});

describe('devices', () => {
  test('state is reported once, at the time that the node names', async () => {
    const { id } = await addDevice();
    const time = Date.now() - MINUTE;
    const attrInfos = [
      { key: 't', valueTemplate: '{{data.t}}' },
      { key: 'mode', valueTemplate: '{{gap}}' },
    ];
    const run = await flow(
      ['DeviceChangeStateNode', { deviceId: id, attrInfos, resultPath: 'working' }],
      [
        'DeviceChangeStateNode',
        {
          deviceId: 'data.id',
          deviceIdTemplateType: 'jsonPath',
          attrDataMethod: 'payloadPath',
          attrPayloadPath: 'data',
          timeSourceType: 'payloadPath',
          timeSourcePath: 'data.at',
        },
      ],
      [
        'DeviceChangeStateNode',
        {
          deviceId: id,
          attrDataMethod: 'jsonTemplate',
          attrJsonTemplate: '{"mode": "on"}',
          timeSourceType: 'now',
        },
      ],
    );
    for (let repeat = 0; repeat < 2; repeat++)
      expect(await run({ id, t: '5', at: time + 1 }, { id: 'state', time })).toEqual({ success: true });
    expect(await services.history.readings(id)).toEqual([
      { time, values: { t: 5 } },
      { time: time + 1, values: { t: 5 } },
      { time: expect.closeTo(Date.now(), -5), values: { mode: 'on' } },
    ]);
    expect(announced).toMatchObject(Array(3).fill({ note: { cause: { source: SOURCE, hops: 1 } } }));
  });

  test("another application's device is out of reach", async () => {
    const { id } = await addDevice();
    home = { ...HOME, applicationId: newId() };
    const links: Link[] = [
      ['DeviceChangeStateNode', { deviceId: id }],
      ['DeviceSendCommandNode', { nameTemplate: 'stop', sendToDeviceIds: [id] }],
      ['GaugeNode', { deviceIds: [id], attribute: ['t'], resultPath: 'working' }],
    ];
    for (const link of links)
      expect(await once(link)).toMatchObject({ name: 'NotFound', message: 'Device was not found' });
  });

  test('a command goes once to the union of its targets, and a blank one widens nothing', async () => {
    const devices = [
      await addDevice(),
      await addDevice([{ key: 'hall', value: 'a' }]),
      await addDevice([{ key: 'hall', value: 'b' }]),
    ];
    const run = await flow([
      'DeviceSendCommandNode',
      {
        nameTemplate: 'stop',
        payloadTemplate: '{"in": 5}',
        deviceIdsPath: 'data.id',
        sendToDeviceTags: [{ key: 'hall', value: '{{data.hall}}' }],
      },
    ]);
    for (let repeat = 0; repeat < 2; repeat++) await run({ id: devices[0].id, hall: 'a' }, { id: 'command' });
    expect((await run({ id: devices[0].id })).message).toBe('value: came out empty');
    expect((await run({ hall: 'a' })).message).toContain('deviceIds[0]');
    const sent = await Promise.all(devices.map(({ id }) => services.commands.matching(id, () => true)));
    const command = { name: 'stop', payload: { in: 5 } };
    expect(sent).toMatchObject([[command], [command], []]);
  });
});

describe('tables', () => {
  const columns = [
    { name: 'name', dataType: 'string', constraint: 'required' },
    { name: 'count', dataType: 'number', constraint: 'optional', defaultValue: 0 },
  ];
  const rowFields = [
    { columnTemplate: 'name', valueTemplate: '{{data.name}}' },
    { columnTemplate: 'count', valueTemplate: '{{gap}}' },
  ];
  const newTable = async () => ({
    dataTableIdTemplate: (await services.tables.definitions.create(home, { name: 'Parts', columns })).id,
  });

  test('a row is inserted, upserted and changed once in a repeated run', async () => {
    const table = await newTable();
    const run = await flow(
      ['DataTableInsertRowNode', { ...table, rowFields, resultPath: 'row' }],
      [
        'DataTableUpdateRowNode',
        {
          ...table,
          rowIdTemplate: '{{row.id}}',
          dataMethod: 'jsonTemplate',
          rowJsonTemplate: '{"count": {{add row.count 2}}}',
        },
      ],
      [
        'DataTableUpdateRowNode',
        {
          ...table,
          rowSelectType: 'query',
          queryTemplate: '{"count": 9}',
          upsertCheck: true,
          dataMethod: 'payloadPath',
          rowPayloadPath: 'data.other',
        },
      ],
      [
        'DataTableQueryNode',
        { ...table, sortColumnTemplate: 'count', sortDirectionTemplate: 'desc', resultPath: 'working' },
      ],
    );
    const data = { name: "O'Brien", other: { name: 'Other', count: 1 } };
    await run(data, { id: 'rows' });
    expect(await run(data, { id: 'rows' })).toMatchObject({
      items: [{ name: "O'Brien", count: 2 }, data.other],
      count: 2,
      totalCount: 2,
    });

    const query = { ...table, queryTemplate: '{"name": {{jsonEncode data.name}}}', resultPath: 'working' };
    expect((await once(['DataTableQueryNode', query], data)).items).toMatchObject([{ count: 2 }]);
    expect(
      await once(['DataTableQueryNode', { ...query, offsetTemplate: 1, limitTemplate: 1 }], data),
    ).toEqual({ items: [], count: 0, totalCount: 1 });
  });

  test("a broken constraint, no match and another application's table are refusals", async () => {
    const table = { ...(await newTable()), resultPath: 'working' };
    const typeOf = async (link: Link) => (await once(link)).error.type;
    expect(await typeOf(['DataTableInsertRowNode', { ...table, rowFields }])).toBe('Validation');
    expect(
      await typeOf([
        'DataTableUpdateRowNode',
        { ...table, rowSelectType: 'query', queryTemplate: '{"count": 1}' },
      ]),
    ).toBe('NotFound');
    home = { ...HOME, applicationId: newId() };
    expect(await typeOf(['DataTableQueryNode', table])).toBe('NotFound');
  });
});

describe('history', () => {
  const start = Math.floor(Date.now() / MINUTE) * MINUTE - 10 * MINUTE;
  const long = 'long '.repeat(1000);
  const iso = (offset: number) => new Date(start + offset).toISOString();
  const place = { ...HOME, applicationId: newId() };
  let ids: string[];

  beforeAll(async () => {
    home = place;
    const devices = [
      await addDevice([{ key: 'hall', value: 'a' }]),
      await addDevice([{ key: 'hall', value: 'a' }]),
      await addDevice(),
    ];
    ids = devices.map(({ id }) => id);
    const report = (index: number, reports: [number, object][]) =>
      services.states.report(
        home,
        devices[index],
        reports.map(([offset, data]) => ({ time: start + offset, data })),
        { source: SOURCE },
      );
    await report(0, [
      [1000, { t: 1 }],
      [2000, { t: 2, mode: 'off' }],
      [4000, { t: 3 }],
      [MINUTE, { t: 7 }],
    ]);
    await report(1, [
      [500, { t: 10 }],
      [3000, { mode: long }],
    ]);
  });
  beforeEach(() => {
    home = place;
  });

  const inHall = { deviceTags: [{ key: 'hall', value: 'a' }], attribute: ['t'], resultPath: 'working' };
  const series = (config: object) =>
    once([
      'TimeSeriesNode',
      { ...inHall, duration: 2 * MINUTE - 1, end: start + 2 * MINUTE - 1, resolution: MINUTE, ...config },
    ]);
  const gauge = (config: object) => once(['GaugeNode', { ...inHall, ...config }], { ids });

  test.each([
    ['MEAN', 4, 7],
    ['MEDIAN', 2.5, 7],
    ['MIN', 1, 7],
    ['MAX', 10, 7],
    ['SUM', 16, 7],
    ['COUNT', 4, 1],
    ['FIRST', 10, 7],
    ['LAST', 3, 7],
    ['STD_DEV', expect.closeTo(Math.sqrt(12.5)), 0],
    [{ type: 'TIMEATVALUE', options: { value: '10' } }, 59_500, 59_999],
  ])('%j is of all the values, as if one device had reported them', async (aggregation, first, second) => {
    expect(await series({ aggregation })).toEqual([
      { time: iso(0), value: first },
      { time: iso(MINUTE), value: second },
    ]);
  });

  test('a series comes by device and attribute, in either order, or raw from one device', async () => {
    expect(await series({ aggregation: 'LAST', attribute: ['mode'] })).toEqual([
      { time: iso(0), value: long },
    ]);
    expect(
      await series({
        aggregation: 'COUNT',
        attribute: ['t', 'gap'],
        perDeviceResults: true,
        orderTemplate: 'desc',
      }),
    ).toEqual({
      [ids[0]]: {
        t: [
          { time: iso(MINUTE), value: 1 },
          { time: iso(0), value: 3 },
        ],
        gap: [],
      },
      [ids[1]]: { t: [{ time: iso(0), value: 1 }], gap: [] },
    });
    expect(await series({ aggregation: 'NONE', deviceTags: [], deviceIds: [ids[1]] })).toEqual([
      { time: iso(500), value: 10 },
    ]);
    expect(await series({ aggregation: 'NONE', errorBehavior: 'payloadPath', errorPath: 'working' })).toEqual(
      { type: 'Validation', message: 'aggregation: NONE needs a single device' },
    );
  });

  test('a gauge is the last value, or one aggregate, and empty without data', async () => {
    expect(await gauge({ duration: null })).toEqual({ time: iso(MINUTE), value: 7 });
    expect(
      await gauge({
        duration: 60 * MINUTE,
        aggregation: 'SUM',
        findMethod: 'query',
        queryTemplate: '{"name": "Pump"}',
      }),
    ).toMatchObject({ value: 23 });
    expect(await gauge({ duration: MINUTE })).toEqual({});
    expect(
      await gauge({
        findMethod: 'payloadPath',
        deviceIdsPath: 'data.ids',
        attribute: ['t', 'gap'],
        perDeviceResults: true,
      }),
    ).toEqual({
      [ids[0]]: { t: { time: iso(MINUTE), value: 7 } },
      [ids[1]]: { t: { time: iso(500), value: 10 } },
    });
  });
});

describe('data in a query', () => {
  const queryTemplate = '{"id": {{jsonEncode data.id}}}';
  const table = { dataTableIdTemplate: MISSING, queryTemplate };

  async function errorOf(link: Link, id: unknown) {
    const tables = { get: async () => ({}) };
    return (await (await flowOf(chain([link]), { ...services, tables })).run({ id }, { home })).error
      ?.message;
  }

  test.each<Link>([
    ['DataTableQueryNode', table],
    ['DataTableUpdateRowNode', { ...table, rowSelectType: 'query' }],
    ['UpdateEventNode', { queryTemplate, updateMultiple: true }],
    ['DeviceSendCommandNode', { nameTemplate: 'stop', deviceQueryJsonTemplate: queryTemplate }],
    ['GaugeNode', { findMethod: 'query', queryTemplate, attribute: ['t'], resultPath: 'a' }],
  ])('brings no operator into a %s', async (...link) => {
    expect(await errorOf(link, { $ne: null })).toBe('A value in a query cannot hold an operator');
  });

  test.each([
    ['{"subject": {"$in": {{jsonEncode data.id}}}}', ['a', '$ne', '{"$ne":1}']],
    ['{"subject": {{{jsonEncode data.id}}} }', { $ne: 'a' }],
    ['{{jsonEncode data.id}}', { subject: { $ne: 'a' } }],
  ])('is taken by %s', async (queryTemplate, id) => {
    expect(await errorOf(['UpdateEventNode', { queryTemplate, updateMultiple: true }], id)).toBeUndefined();
  });
});

describe('mail', () => {
  const mail: Link = [
    'StructureEmailNode',
    {
      toAddresses: ['a@example.com', '{{data.to}}', ''],
      subjectTemplate: '{{data.name}}',
      bodyTemplate: '<p>{{data.name}} {{jsonEncode data.name}}</p>',
      resultPath: 'working',
    },
  ];

  test('goes out once to each address, with data as text, and one a minute', async () => {
    const directory = join(scratchFolder(), 'outbox');
    const outbox = await startOutbox({ key: 'a2V5', directory });
    onTestFinished(() => outbox.close());
    const mailer = () => connectMailer(parseSettings(outbox.settings));
    const { output } = await flowOf(chain([mail]), { mailer });
    const data = { name: '<b>', to: 'b@example.com' };

    expect((await output({ ...data, to: 'b@example.com, c@example.com' })).error.message).toContain(
      'toAddresses',
    );
    outbox.faults.inject(429, { times: 1 });
    await expect(output(data, { id: 'mail' })).rejects.toThrow('Mail is unavailable');
    expect(await output(data, { id: 'mail' })).toEqual({ success: true });
    expect(await output(data)).toEqual({
      error: { type: 'RateLimited', message: 'A flow is limited to one mail a minute' },
    });

    const letters = readdirSync(directory).map((name) =>
      JSON.parse(readFileSync(join(directory, name), 'utf8')),
    );
    const letter = { kind: 'mail', subject: '<b>', html: '<p>&lt;b&gt; &quot;&lt;b&gt;&quot;</p>' };
    expect(letters.sort((a, b) => a.to.localeCompare(b.to))).toEqual([
      { ...letter, to: 'a@example.com' },
      { ...letter, to: 'b@example.com' },
    ]);
  });

  test('is not dropped for coming a little early, and still keeps its rate', async () => {
    const { output } = await flowOf(chain([mail]), { mailer: async () => ({ send: async () => 'sent' }) });
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const sent: number[] = [];
    for (const second of [0, 30, 45, 90, 119, 179]) {
      vi.setSystemTime(second * 1000);
      if ((await output({ name: 'a' })).success) sent.push(second);
    }
    expect(sent).toEqual([0, 45, 119, 179]);
  });

  test('says so where it is not set up', async () => {
    expect((await once(mail, { name: 'a' })).error.message).toBe('Mail is not set up here');
  });
});
