import { once } from 'node:events';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { RawStream } from './event-streams.ts';
import { bearer, clientOf, conforming, MISSING, newTenant, type Tenant } from './support.ts';

let app: Devicecast;
let tenant: Tenant;
let applicationId: string;
const opened: RawStream[] = [];
beforeAll(async () => {
  app = await startDevicecast({
    settings: { PLATFORM_ENABLED: true, PLATFORM_MAX_STREAMS: 22 },
    httpInstances: 2,
    manualTimers: true,
    storageProxy: true,
  });
  tenant = await newTenant(app);
  ({ applicationId } = tenant);
});
afterEach(async () => {
  await Promise.all(opened.splice(0).map((stream) => stream.close()));
  await expect.poll(() => sockets().length).toBe(0);
});
afterAll(() => app.stop());

const sockets = () => [...app.runtime.webPubSub.hub.connections.values()];
const pathOf = (deviceId: string, rest: string) => `${tenant.path}/devices/${deviceId}/${rest}`;
const report = async (deviceId: string, body: unknown) =>
  succeeded(await tenant.http.post(pathOf(deviceId, 'state'), body));
const command = async (deviceId: string, body: unknown) =>
  succeeded(await tenant.http.post(pathOf(deviceId, 'command'), body));
const flowsOf = (stream: RawStream) => stream.events('deviceState').map(({ data }) => data.flow);
const range = (length: number) => Array.from({ length }, (_, index) => index);

async function open(deviceId: string, rest: string, { token = tenant.token, after = undefined } = {}) {
  const stream = await RawStream.open(app.url + pathOf(deviceId, rest), token, after);
  opened.push(stream);
  return stream;
}

/** With Losant's own client. */
async function follow(deviceId: string, kind: 'state' | 'command', token = tenant.token) {
  const source = await clientOf(app, token).device[`${kind}Stream`]({ applicationId, deviceId });
  const events = [];
  const name = kind === 'state' ? 'deviceState' : 'deviceCommand';
  source.on(name, ({ data }) => events.push(conforming(name, JSON.parse(data))));
  source.on('error', () => {});
  return { source, events };
}

async function tablesCalled(work: () => Promise<unknown>): Promise<string[]> {
  await app.drained();
  const before = app.storage.calls.length;
  await work();
  await app.drained();
  return app.storage.calls.slice(before).map(({ table }) => table);
}

test('a device that nobody streams costs no call for streams, whether or not another is streamed', async () => {
  const [quiet, streamed] = [await tenant.addDevice(), await tenant.addDevice()];
  const forStreams = async () =>
    (await tablesCalled(() => report(quiet, { data: { flow: 1 } }))).filter((table) =>
      /feed|stream|watch/.test(table),
    );
  expect(await forStreams()).toEqual([]);
  const stream = await open(streamed, 'stateStream?keepAliveInterval=1');
  await expect.poll(() => stream.text).toContain(': keepalive');
  expect(await forStreams()).toEqual(['platformwatches']);
  expect(await forStreams()).toEqual([]);
});

test("Losant's client gets new state on either instance, converted, in the order sent", async () => {
  const deviceId = await tenant.addDevice();
  await report(deviceId, { data: { flow: -1 } });
  const streams = [await follow(deviceId, 'state'), await follow(deviceId, 'state')];
  const time = new Date(Date.now() - 86_400_000).toISOString();
  await report(deviceId, { data: { flow: '1', unknown: 2 }, meta: { Note: 'a\nb' } });
  await report(deviceId, [{ data: { unknown: 1 } }, { data: { flow: 2 }, time }]);
  for (const { source, events } of streams) {
    await expect
      .poll(() => events)
      .toEqual([
        { time: expect.any(String), data: { flow: 1 }, meta: { Note: 'a\nb' } },
        { time, data: { flow: 2 } },
      ]);
    source.close();
  }
});

test("Losant's client loses and repeats no command when its socket breaks, or its instance is lost", async () => {
  const deviceId = await tenant.addDevice();
  const { source, events } = await follow(deviceId, 'command', await tenant.deviceToken(deviceId));
  const interrupt = async (cause: () => unknown) => {
    await Promise.all([once(source, 'error'), cause()]);
  };
  // Before the first event, so only the id that the stream began with says where to resume.
  await interrupt(() => sockets()[0].drop());
  await command(deviceId, { name: 'first', payload: { speed: 1 } });
  await expect.poll(() => events.length).toBe(1);
  await interrupt(() => Promise.all(app.runtime.host.httpInstances.map((instance) => instance.kill())));
  await command(deviceId, { name: 'second', time: -60_000 });
  await command(deviceId, { name: 'third' });
  await expect.poll(() => events.map(({ name }) => name)).toEqual(['first', 'second', 'third']);
  expect(events[0].payload).toEqual({ speed: 1 });
  source.close();
});

test('a stream resumes with all that it missed, whatever times the reports carry', async () => {
  const deviceId = await tenant.addDevice();
  const first = await open(deviceId, 'stateStream');
  await report(deviceId, { data: { flow: 0 } });
  await expect.poll(() => flowsOf(first)).toEqual([0]);
  await first.close();
  const missed = range(1000).map((index) => ({ data: { flow: index + 1 }, time: -1000 * (1 + (index % 7)) }));
  await report(deviceId, missed);
  await app.drained();
  const second = await open(deviceId, 'stateStream', { after: first.lastEventId });
  await report(deviceId, { data: { flow: 1001 } });
  await expect.poll(() => flowsOf(second)).toEqual(range(1001).map((index) => index + 1));
  expect(second.events('gap')).toEqual([]);
});

test("a linked device's telemetry is streamed as its state, and is there to resume", async () => {
  const deviceId = await tenant.addDevice();
  succeeded(await app.admin.put('/platform/links/pump-1', { applicationId, deviceId }));
  const first = await open(deviceId, 'stateStream');
  app.sendTelemetry('pump-1', { flow: 1, other: 1 });
  await expect
    .poll(() => first.events('deviceState'))
    .toEqual([{ time: expect.any(String), data: { flow: 1 } }]);
  await first.close();
  app.sendTelemetry('pump-1', [{ flow: 2 }, { flow: 3 }]);
  await app.drained();
  const second = await open(deviceId, 'stateStream', { after: first.lastEventId });
  await expect.poll(() => flowsOf(second)).toEqual([2, 3]);
});

test('a stream that cannot resume says so, and goes on', async () => {
  const deviceId = await tenant.addDevice();
  const { lastEventId } = await open(await tenant.addDevice(), 'commandStream');
  const stream = await open(deviceId, 'commandStream', { after: lastEventId });
  await command(deviceId, { name: 'start' });
  await expect.poll(() => stream.events('deviceCommand').length).toBe(1);
  expect(stream.events('gap')).toHaveLength(1);
});

test('an open stream keeps alive, and takes its events, without reading storage', async () => {
  const deviceId = await tenant.addDevice();
  const stream = await open(deviceId, 'commandStream?keepAliveInterval=1');
  const keepAlives = () => stream.text.split(': keepalive').length - 1;
  await expect.poll(keepAlives).toBeGreaterThan(0);
  const before = keepAlives();
  expect(await tablesCalled(() => expect.poll(keepAlives).toBeGreaterThan(before))).toEqual([]);
  const tables = await tablesCalled(async () => {
    await command(deviceId, { name: 'start' });
    await expect.poll(() => stream.events('deviceCommand').length).toBe(1);
  });
  // The sender's guess that there is no feed costs nothing; then it reads, and writes.
  expect(tables.filter((table) => table.includes('feed')).length).toBeLessThanOrEqual(2);
});

test('what Web PubSub fails to tell comes with the next message', async () => {
  const { webPubSub } = app.runtime;
  const deviceId = await tenant.addDevice();
  const stream = await open(deviceId, 'commandStream');
  webPubSub.refuses = (body) => (body.includes('untold') ? 400 : undefined);
  onTestFinished(() => {
    webPubSub.refuses = () => undefined;
  });
  await command(deviceId, { name: 'untold' });
  await expect.poll(() => app.logged('streams were not told of a message')).toHaveLength(1);
  await command(deviceId, { name: 'told' });
  await expect.poll(() => stream.events('deviceCommand').map(({ name }) => name)).toEqual(['untold', 'told']);
});

test('a reader that pauses holds up no other, and both get the largest commands whole', async () => {
  const deviceId = await tenant.addDevice();
  const [slow, quick] = [await open(deviceId, 'commandStream'), await open(deviceId, 'commandStream')];
  slow.response.pause();
  const names = range(12).map(String);
  for (const name of names) await command(deviceId, { name, payload: '"'.repeat(130_000) });
  await command(deviceId, { name: 'last' });
  for (const stream of [quick, slow]) {
    stream.response.resume();
    await expect.poll(() => stream.text.slice(-1000)).toContain('"last"');
    expect(stream.events('deviceCommand').map(({ name }) => name)).toEqual([...names, 'last']);
  }
});

test('a stream has ended by the answer to a call that takes its right away', async () => {
  const { http, path } = tenant;
  const tagged = { tags: [{ key: 'line', value: 'a' }] };
  const [deviceId, neighbour, doomed] = await Promise.all(range(3).map(() => tenant.addDevice(tagged)));
  const apiToken = await tenant.addToken(['device.stateStream']);
  const key = await tenant.addKey({ deviceTags: tagged.tags });
  const deviceToken = await tenant.deviceToken(deviceId, key);
  const bystander = await open(deviceId, 'stateStream');
  const cases: [RawStream, () => Promise<any>][] = [
    [await open(deviceId, 'stateStream', apiToken), () => http.delete(`${path}/tokens/${apiToken.id}`)],
    [
      await open(neighbour, 'commandStream', { token: deviceToken }),
      () => http.patch(`${path}/devices/${neighbour}`, { tags: [] }),
    ],
    [
      await open(deviceId, 'commandStream', { token: deviceToken }),
      () => http.patch(`${path}/keys/${key.id}`, { status: 'inactive' }),
    ],
    [await open(doomed, 'stateStream'), () => http.delete(`${path}/devices/${doomed}`)],
  ];
  for (const [stream, takeAway] of cases) {
    expect([stream.status, stream.hasEnded]).toEqual([200, false]);
    succeeded(await takeAway());
    expect(stream.hasEnded).toBe(true);
  }
  await report(deviceId, { data: { flow: 1 } });
  await expect.poll(() => flowsOf(bystander)).toEqual([1]);
});

test("a member's stream has ended by the answer to the call that takes their role", async () => {
  const { client } = tenant;
  const member = await newTenant(app);
  const { orgId } = await client.orgs.post({ organization: { name: 'Works' } });
  const [invite] = await client.org.inviteMember({ orgId, invite: { email: member.email, role: 'view' } });
  succeeded(await member.http.post(`/platform/me/invites/${invite.id}`, { action: 'accept' }));
  const shared = await client.applications.post({ application: { name: 'Shared', orgId } });
  const device = await client.devices.post({ applicationId: shared.id, device: { name: 'Pump' } });
  const url = `${app.url}/platform/applications/${shared.id}/devices/${device.id}/stateStream`;
  const [ofMember, ofAdmin] = [
    await RawStream.open(url, member.token),
    await RawStream.open(url, tenant.token),
  ];
  opened.push(ofMember, ofAdmin);
  await client.org.modifyMember({ orgId, member: { userId: member.orgId, role: 'none' } });
  expect([ofMember.status, ofMember.hasEnded, ofAdmin.hasEnded]).toEqual([200, true, false]);
  await client.application.delete({ applicationId: shared.id });
  expect(ofAdmin.hasEnded).toBe(true);
});

test('a stream ends when its token expires', async () => {
  const deviceId = await tenant.addDevice();
  const token = await tenant.deviceToken(deviceId, undefined, { tokenTTL: 4 });
  const stream = await open(deviceId, 'commandStream', { token });
  expect(stream.status).toBe(200);
  await expect.poll(() => stream.hasEnded).toBe(true);
  expect(stream.response.complete).toBe(true);
  await expect.poll(async () => (await open(deviceId, 'commandStream', { token })).status).toBe(401);
});

test('refusals are JSON, and HEAD opens nothing', async () => {
  const [deviceId, other] = [await tenant.addDevice(), await tenant.addDevice()];
  const device = bearer(
    app,
    await tenant.deviceToken(deviceId, await tenant.addKey({ deviceIds: [deviceId] })),
  );
  const narrow = bearer(app, (await tenant.addToken(['device.stateStream'])).token);
  const answers = [
    await app.anonymous.get(pathOf(deviceId, 'stateStream')),
    await device.get(pathOf(other, 'stateStream')),
    await narrow.get(pathOf(deviceId, 'commandStream')),
    await tenant.http.get(pathOf(MISSING, 'stateStream')),
    await tenant.http.get(pathOf(deviceId, 'stateStream?keepAliveInterval=soon')),
  ];
  expect(answers.map(({ body }) => body.type)).toEqual([
    'Unauthorized',
    'Forbidden',
    'Forbidden',
    'NotFound',
    'Validation',
  ]);
  const headers = { authorization: `Bearer ${tenant.token}` };
  const head = await fetch(app.url + pathOf(deviceId, 'stateStream'), { method: 'HEAD', headers });
  expect([head.status, head.headers.get('content-type'), sockets()]).toEqual([200, 'text/event-stream', []]);
});

test('streams are limited, and one that resumes takes the place of its own', async () => {
  const deviceId = await tenant.addDevice();
  const [first, second] = [await tenant.addToken(), await tenant.addToken()];
  const race = await Promise.all(range(22).map(() => open(deviceId, 'commandStream', first)));
  const [stale, another, ...rest] = race.filter(({ status }) => status === 200);
  expect(rest).toHaveLength(18);
  expect(JSON.parse(race.find(({ status }) => status === 429).text).message).toContain('a token may have 20');

  const resumed = await open(deviceId, 'commandStream', { token: first.token, after: stale.lastEventId });
  expect(resumed.status).toBe(200);
  await stale.ended;
  const more = [];
  for (const _ of range(3)) more.push(await open(deviceId, 'commandStream', second));
  expect(more.map(({ status }) => status)).toEqual([200, 200, 429]);
  expect(more[2].text).toContain('this deployment may have 22');
  await another.close();
  await expect.poll(async () => (await open(deviceId, 'commandStream', second)).status).toBe(200);
});
