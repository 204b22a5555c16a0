import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { connectEventPublisher } from '../../src/azure/event-publisher.ts';
import { decodeInSlices } from '../../src/events/decode-batch.ts';
import { connect } from '../../src/functions/connect.ts';
import { History } from '../../src/history/history.ts';
import { createLive } from '../../src/live/live.ts';
import { assemblePlatform, type Platform } from '../../src/platform/platform.ts';
import { Feeds } from '../../src/platform/streams/feeds.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { Log } from '../../src/support/log.ts';
import { Metrics } from '../../src/support/metrics.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { conforming, MISSING, newTenant, type Tenant } from './support.ts';

let app: Devicecast;
let tenant: Tenant;
let home: { orgId: string; applicationId: string };
/** A further instance of the app, in this process, as workflows and links call it. */
let platform: Platform;
let publisher: Awaited<ReturnType<typeof connectEventPublisher>>;
const published = [];
const announced = { devices: [], commands: [] };
const source = { sourceType: 'flow', sourceId: MISSING, sourceName: 'Alarm' } as const;

beforeAll(async () => {
  app = await startDevicecast({ settings: { PLATFORM_ENABLED: true }, manualTimers: true });
  tenant = await newTenant(app);
  home = { orgId: tenant.orgId, applicationId: tenant.applicationId };
  const settings = parseSettings(app.runtime.settings);
  const log = new Log('error');
  const live = createLive({ settings, log, metrics: new Metrics(log), ...(await connect(settings)) });
  publisher = await connectEventPublisher(settings);
  platform = assemblePlatform(
    { live, history: new History(live), publisher: async () => publisher } as any,
    [],
  );
  platform.activity.devices.listen(async (activities) => void announced.devices.push(...activities));
  platform.activity.commands.listen(async (activity) => void announced.commands.push(activity));
  const { eventHub } = app.runtime;
  const publishBatch = eventHub.publishBatch.bind(eventHub);
  eventHub.publishBatch = (events) => {
    published.push(...events);
    publishBatch(events);
  };
});
afterAll(async () => {
  await publisher.close();
  await app.stop();
});

const pathOf = (deviceId: string, rest: string) => `${tenant.path}/devices/${deviceId}/${rest}`;
const post = async (deviceId: string, rest: string, body: unknown) =>
  succeeded(await tenant.http.post(pathOf(deviceId, rest), body));
const read = async (deviceId: string, rest: string) =>
  succeeded(await tenant.http.get(pathOf(deviceId, `${rest}?limit=100&sortDirection=asc`))).body;
const deviceOf = (id: string) => platform.devices.get(home.applicationId, id);

/** What a trigger announces of the events that have been published for the device. */
async function activitiesOf(deviceId: string, systemProperties = {}) {
  const events = published.filter(
    ({ properties }) => properties?.['iothub-connection-device-id'] === deviceId,
  );
  const metadata = {
    propertiesArray: events.map(({ properties }) => properties),
    systemPropertiesArray: events.map(() => systemProperties),
  };
  const bodies = events.map(({ body }) => body);
  for (const batch of decodeInSlices(bodies, metadata, platform.live.settings)) {
    await platform.states.follow(batch, {}, undefined);
  }
  return announced.devices.splice(0);
}

test('state and connections are announced in order, and a report without values reaches nobody else', async () => {
  const deviceId = await tenant.addDevice();
  const viewer = await (await app.openViewer()).watch(deviceId, 'd2cMessages');
  const time = Date.now() - 5000;
  await post(deviceId, 'setConnectionStatus', { status: 'connected', ipAddress: '192.0.2.7' });
  await post(deviceId, 'state', { data: { flow: '2' }, time, meta: { Key: [1] }, flowVersion: 'v1' });
  await post(deviceId, 'state', [
    { data: { flow: 3 }, time: 1 },
    { data: { other: 1 } },
    { data: { flow: 4 } },
  ]);
  await post(deviceId, 'setConnectionStatus', { status: 'disconnected', disconnectReason: 'Sleep' });

  const activities = await activitiesOf(deviceId);
  expect(activities).toMatchObject([
    { kind: 'connection', home, connected: true, details: { address: '192.0.2.7' } },
    {
      time,
      data: { flow: 2 },
      meta: { Key: [1] },
      flowVersion: 'v1',
      cause: { source: { sourceType: 'user' } },
    },
    { batch: { index: 0, size: 2 } },
    { data: { flow: 4 }, batch: { id: activities[2].batch.id, index: 1, size: 2 } },
    { connected: false, details: { disconnectReason: 'Sleep', connectedAt: activities[0].time } },
  ]);
  expect([activities[1].batch, activities[2].data]).toEqual([undefined, {}]);
  expect(new Set(activities.map(({ id }) => id)).size).toBe(5);
  expect((await viewer.settle()).received('message')).toEqual([{ flow: 2 }, { flow: 4 }]);
  expect((await read(deviceId, 'state')).map(({ data }) => data)).toEqual([{ flow: 2 }, { flow: 4 }]);
  // The same properties on a message of an IoT Hub device are only that device's word.
  expect(await activitiesOf(deviceId, { 'iothub-connection-device-id': deviceId })).toEqual([]);
});

test('state that the first release published is still recorded', async () => {
  const deviceId = await tenant.addDevice();
  const properties = { 'devicecast-platform': 'state' };
  await publisher.publish([
    { kind: 'telemetry', deviceId, time: Date.now(), values: { flow: 1 }, properties },
  ]);
  await app.drained();
  expect(await read(deviceId, 'state')).toMatchObject([{ data: { flow: 1 } }]);
  expect(await activitiesOf(deviceId)).toEqual([]);
});

test('a report that is repeated under its cause is stored once, and keeps its id', async () => {
  const device = await deviceOf(await tenant.addDevice());
  const cause = { source, hops: 2, id: 'run-1' };
  const report = () => platform.states.report(home, device, { data: { flow: 1, nested: {} } }, cause);
  await Promise.all([report(), report()]);
  const activities = await activitiesOf(device.id);
  await report();
  await app.drained();
  expect(await activitiesOf(device.id)).toHaveLength(activities.length);
  expect(new Set(activities.map(({ id, time }) => `${id} ${time}`)).size).toBe(1);
  expect(activities[0].cause).toEqual(cause);
  expect(await read(device.id, 'state')).toHaveLength(1);
});

test('a command that is repeated under its cause is stored, announced and streamed once', async () => {
  const devices = [{ id: await tenant.addDevice() }, { id: await tenant.addDevice() }];
  const feeds = new Feeds(platform.live, 'command');
  const address = { applicationId: home.applicationId, deviceId: devices[0].id };
  await feeds.open(address);
  const send = () => platform.commandSender.send(home, devices, { name: 'stop' }, { source, id: 'run-2' });
  await Promise.all([send(), send(), send()]);
  await send();
  expect(announced.commands.flatMap(({ deviceIds }) => deviceIds).sort()).toEqual(
    devices.map(({ id }) => id).sort(),
  );
  expect(await read(devices[1].id, 'command')).toHaveLength(1);
  expect((await feeds.open(address)).last).toBe(1);
  await expect(platform.commandSender.send(home, devices, { name: '' }, { source })).rejects.toThrow('name:');
});

test('a throttled device keeps no command from the others, and is named', async () => {
  const [busy, idle] = [await tenant.addDevice(), await tenant.addDevice()];
  await platform.live.rateLimiter.take({ what: 'commands', calls: 30, seconds: 600 }, busy, 30);
  const send = (deviceIds) => tenant.http.post(`${tenant.path}/devices/command`, { name: 'stop', deviceIds });
  expect(conforming('success', (await send([busy, idle])).body)).toEqual({
    success: true,
    throttledDeviceIds: [busy],
  });
  expect((await send([busy])).status).toBe(429);
  expect((await send([idle])).body).toEqual({ success: true });
  expect([(await read(busy, 'command')).length, (await read(idle, 'command')).length]).toEqual([0, 2]);
});

test('writers that race and replay leave a feed whole, and what has expired is a gap', async () => {
  const address = { applicationId: home.applicationId, deviceId: MISSING };
  const writers = [new Feeds(platform.live, 'state'), new Feeds(platform.live, 'state')];
  const { id: feedId } = await writers[0].open(address);
  const messagesOf = (writer: number) =>
    Array.from({ length: 40 }, (_, n) => ({
      id: `${writer}-${n}`,
      data: { writer, n, text: 'x'.repeat(3000) },
    }));
  const append = (writer: number) =>
    writers[writer].append(address.applicationId, new Map([[MISSING, messagesOf(writer)]]));
  await Promise.all([append(0), append(1), append(0)]);
  await append(1);
  const readAll = async () => {
    const entries = [];
    for await (const entry of writers[1].read(address, feedId, 0)) entries.push(entry);
    return entries;
  };
  const entries = await readAll();
  expect(entries.map(({ number }) => number)).toEqual(Array.from({ length: 80 }, (_, n) => n + 1));
  for (const writer of [0, 1]) {
    const own = entries.filter(({ data }) => data.writer === writer);
    expect(own.map(({ data }) => data)).toEqual(messagesOf(writer).map(({ data }) => data));
  }

  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 14 * 60_000 });
  onTestFinished(() => void vi.useRealTimers());
  const [gap, ...kept] = await readAll();
  expect([gap.data, kept]).toEqual([undefined, entries.slice(gap.number)]);
  expect(kept.length).toBeGreaterThan(0);
});

test('the connection log holds what devices said, and a period of it can be removed', async () => {
  const deviceId = await tenant.addDevice();
  const [start, end] = [Date.now() - 60_000, Date.now() - 30_000];
  const goodbye = { disconnectReason: 'Sleep', messagesFromClient: 3, messagesToClient: 1 };
  await post(deviceId, 'setConnectionStatus', { status: 'connected', connectedAt: start, ipAddress: '::1' });
  await post(deviceId, 'setConnectionStatus', { status: 'disconnected', disconnectedAt: end, ...goodbye });
  await post(deviceId, 'command', { name: 'stop', time: start });
  const last = { connected: 0, time: new Date(end).toISOString(), ...goodbye };
  const { applicationId } = home;
  expect(
    conforming('deviceLog', await tenant.client.device.getLogEntries({ applicationId, deviceId })),
  ).toEqual([last]);
  expect(await read(deviceId, 'logs')).toEqual([
    { connected: 1, time: new Date(start).toISOString(), ipAddress: '::1' },
    last,
  ]);
  await platform.connections.removeHistory(
    deviceId,
    { since: start, until: end - 1 },
    { keepCommandHistory: true },
  );
  expect([await read(deviceId, 'logs'), (await read(deviceId, 'command')).length]).toEqual([[last], 1]);
  await platform.connections.removeHistory(
    deviceId,
    { since: 0, until: end },
    { keepConnectionHistory: true },
  );
  expect([await read(deviceId, 'logs'), await read(deviceId, 'command')]).toEqual([[last], []]);
});

test('connection changes that are replayed are logged once, and never turn the status back', async () => {
  const deviceId = await tenant.addDevice();
  const changes = [true, false, true].map((connected, index) => ({
    id: `change-${index}`,
    home,
    deviceId,
    time: Date.now() - 10_000 + index * 1000,
    connected,
    details: {},
  }));
  await platform.connections.record([...changes, { ...changes[0], deviceId: MISSING }]);
  await platform.connections.record(changes.slice(0, 2));
  expect((await read(deviceId, 'logs')).map(({ connected }) => connected)).toEqual([1, 0, 1]);
  expect((await deviceOf(deviceId)).connectionInfo.connected).toBe(1);
  expect(await platform.connections.log.matching(MISSING, () => true)).toEqual([]);
});

const calculated = (name: string, aggregation: string, child: object = {}) => ({
  name,
  dataType: 'number',
  system: { aggregation, childAttributes: [{ name: 'flow', mode: 'all', ...child }] },
});

/** One round of the timer, as many seconds from now. */
async function tickIn(seconds: number): Promise<void> {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  await platform.systemDevices.tick();
  await expect.poll(() => Reflect.get(platform.systemDevices, 'busyApplications').size).toBe(0);
}

test("a system reports its children's latest values, and so does the system above it", async () => {
  const spare = [{ key: 'role', value: 'spare' }];
  const site = await tenant.addDevice({ deviceClass: 'system', attributes: [calculated('flow', 'MAX')] });
  const hall = await tenant.addDevice({
    deviceClass: 'system',
    parentId: site,
    attributes: [
      calculated('flow', 'SUM'),
      calculated('median', 'MEDIAN'),
      calculated('last', 'LAST'),
      calculated('working', 'MEAN', { mode: 'blacklist', deviceTags: spare }),
      calculated('spares', 'COUNT', { mode: 'whitelist', deviceTags: spare }),
      calculated('none', 'SUM', { mode: 'whitelist' }),
    ],
  });
  for (const [flow, tags] of [
    [2, []],
    [9, spare],
    [4, []],
  ]) {
    const child = await tenant.addDevice({ parentId: hall, tags });
    await post(child, 'state', [{ data: { flow: 100 }, time: -5000 }, { data: { flow } }]);
  }
  await tenant.addDevice({ parentId: hall });
  await app.runTimer('tick');
  await expect.poll(() => read(site, 'state')).toMatchObject([{ data: { flow: 15 } }]);
  expect((await read(hall, 'state')).map(({ data }) => data)).toEqual([
    { flow: 15, median: 4, last: 4, working: 3, spares: 1 },
  ]);
});

test('a system reports once per interval, and the same values again only with keepDuplicates', async () => {
  const fields = { deviceClass: 'system', systemInterval: 20, attributes: [calculated('flow', 'SUM')] };
  const systems = [
    await tenant.addDevice(fields),
    await tenant.addDevice({ ...fields, keepDuplicates: true }),
  ];
  const children = await Promise.all(systems.map((parentId) => tenant.addDevice({ parentId })));
  const reportAll = (flow: number) =>
    Promise.all(children.map((id) => post(id, 'state', { data: { flow } })));
  const flows = () =>
    Promise.all(
      systems.map(async (id) => (await platform.history.readings(id)).map(({ values }) => values.flow)),
    );
  await reportAll(1);
  // To the start of an interval, so that the second round falls within it.
  await tickIn(20 - ((Date.now() / 1000) % 20));
  await tickIn(0);
  expect(await flows()).toEqual([[1], [1]]);
  await tickIn(20);
  await reportAll(2);
  await tickIn(20);
  expect(await flows()).toEqual([
    [1, 2],
    [1, 1, 2],
  ]);

  succeeded(await tenant.http.delete(`${tenant.path}/devices/${systems[1]}`));
  await tickIn(120);
  expect(
    (await Reflect.get(platform.systemDevices, 'schedule').list('schedule')).map(({ key }) => key).join(),
  ).not.toContain(systems[1]);
});
