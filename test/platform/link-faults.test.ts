import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { connect } from '../../src/functions/connect.ts';
import { History } from '../../src/history/history.ts';
import { createLive } from '../../src/live/live.ts';
import { LinkStore } from '../../src/platform/links/link-store.ts';
import { assemblePlatform, type Platform } from '../../src/platform/platform.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { Log } from '../../src/support/log.ts';
import { Metrics } from '../../src/support/metrics.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { RawStream } from './event-streams.ts';
import { newTenant, type Tenant } from './support.ts';

/** A call to storage is tried this often before it fails. */
const TRIES = 3;

let app: Devicecast;
let tenant: Tenant;
/** A further instance of the app, in this process. */
let other: Platform;
beforeAll(async () => {
  app = await startDevicecast({
    settings: { PLATFORM_ENABLED: true },
    storageProxy: true,
    manualTimers: true,
  });
  tenant = await newTenant(app);
  const settings = parseSettings(app.runtime.settings);
  const log = new Log('error');
  const live = createLive({ settings, log, metrics: new Metrics(log), ...(await connect(settings)) });
  other = assemblePlatform({ live, history: new History(live) } as any, []);
});
afterEach(() => app.storage.faults.clear());
afterAll(() => app.stop());

const linkOf = async (hubDeviceId) => (await app.admin.get(`/platform/links/${hubDeviceId}`)).body;
const flowsOf = async (deviceId) =>
  succeeded(
    await tenant.http.get(`${tenant.path}/devices/${deviceId}/state?limit=9&sortDirection=asc`),
  ).body.map(({ data }) => data.flow);
const failTable = (table: string, times?: number) =>
  app.storage.faults.inject(503, { times, applies: ({ url }) => url.includes(`devicecast${table}`) });

async function send(hubDeviceId, flow) {
  app.sendTelemetry(hubDeviceId, { flow });
  await app.drained();
}

async function linked(hubDeviceId) {
  const [{ applicationId }, deviceId] = [tenant, await tenant.addDevice()];
  succeeded(await app.admin.put(`/platform/links/${hubDeviceId}`, { applicationId, deviceId }));
  return deviceId;
}

async function addRule(name) {
  const recipe = { name, attributes: [{ name: 'flow', dataType: 'number' }] };
  const { deviceRecipeId } = succeeded(await tenant.http.post(`${tenant.path}/device-recipes`, recipe)).body;
  const rule = { prefix: `${name}-`, applicationId: tenant.applicationId, deviceRecipeId };
  return succeeded(await app.admin.put(`/platform/link-rules/${name}`, rule)).body;
}

/** The other instance as a trigger that has just looked at the change marker. It stores and sends nothing. */
async function otherTrigger() {
  const { revisions } = await other.live.marker.since(0);
  const stored = { connectionChanges: () => [], derive: async () => {} };
  const follow = (events) => other.links.follow({ stream: 'other', events, skipped: [] }, revisions, stored);
  await follow([]);
  return (deviceId: string) =>
    follow([{ kind: 'connection', deviceId, connected: true, seq: 0, enqueuedAt: Date.now(), time: 0 }]);
}

test.each([
  ['links', 'platformlinkrules'],
  ['devices', 'platformdevices'],
  ['streams', 'platformwatches'],
])('a passing fault in reading %s loses nothing, and has no page sent a batch again', async (name, table) => {
  const hubDeviceId = `pump-of-${name}`;
  const deviceId = await linked(hubDeviceId);
  const stream = await RawStream.open(
    `${app.url}${tenant.path}/devices/${deviceId}/stateStream`,
    tenant.token,
  );
  const viewer = await (await app.openViewer()).watch(hubDeviceId, 'd2cMessages');
  const { struck } = app.storage.faults;
  failTable(table, TRIES);
  await send(hubDeviceId, 1);
  expect(app.storage.faults.struck).toBe(struck + TRIES);
  expect((await viewer.settle()).received('message')).toEqual([{ flow: 1 }]);
  expect(await flowsOf(deviceId)).toEqual([1]);
  await expect.poll(() => stream.events('deviceState')).toHaveLength(1);
  await stream.close();
});

test('a rule that can make no more devices still carries those that another instance linked', async () => {
  const { deviceRecipeId, creationDate } = await addRule('meter');
  await send('unlinked-1', 0);
  await (await otherTrigger())('meter-1');
  succeeded(await tenant.http.delete(`${tenant.path}/device-recipes/${deviceRecipeId}`));
  await send('meter-2', 1);
  await send('meter-1', 2);
  const link = await linkOf('meter-1');
  expect(await flowsOf(link.deviceId)).toEqual([2]);
  expect(Date.parse(link.creationDate)).toBeGreaterThan(Date.parse(creationDate));
});

test('a link that is made while its rule is deleted works on every instance', async () => {
  await addRule('fan');
  const meet = await otherTrigger();
  succeeded(await app.admin.delete('/platform/link-rules/fan'));
  await send('unlinked-1', 0);
  await meet('fan-1');
  await send('fan-1', 1);
  expect(await flowsOf((await linkOf('fan-1')).deviceId)).toEqual([1]);
});

test('two links that race for a platform device leave it one', async () => {
  const { store } = other.live;
  const home = { orgId: tenant.orgId, applicationId: tenant.applicationId };
  const link = { home, deviceId: await tenant.addDevice(), since: 0 };
  let first: Promise<unknown>;
  // The whole of one call falls between the other's check and its first write.
  const overtaken = Object.create(store);
  overtaken.write = async (partition, writes) => {
    if (writes.length > 0) first ??= new LinkStore(store).put({ ...link, hubDeviceId: 'rival-1' });
    await first;
    return store.write(partition, writes);
  };
  await new LinkStore(overtaken).put({ ...link, hubDeviceId: 'rival-2' });
  expect((await app.admin.get('/platform/links?prefix=rival-')).body.links).toMatchObject([
    { hubDeviceId: 'rival-2' },
  ]);
});

test('a command whose method has run is answered, even if its failure cannot be stored', async () => {
  const device = app.device('motor-1');
  let calls = 0;
  device.setConnected(true);
  device.methods.set('open', () => {
    calls++;
    failTable('platformevents');
    return { status: 500, payload: null };
  });
  const deviceId = await linked('motor-1');
  succeeded(await tenant.http.post(`${tenant.path}/devices/${deviceId}/command`, { name: 'open' }));
  expect(calls).toBe(1);
  await expect
    .poll(() => app.logged("a command's failure was not reported"))
    .toMatchObject([{ failures: [{ deviceId, reason: 'The device answered 500' }] }]);
});
