import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { connectTableStore } from '../../src/azure/table/table-store.ts';
import { parseSettings } from '../../src/settings/settings.ts';
import { Collection } from '../../src/storage/collection.ts';
import { shardOf } from '../../src/storage/shards.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { servedRoutes } from './served-routes.ts';
import {
  bearer,
  clientOf,
  conforming,
  MISSING,
  newTenant,
  PASSWORD,
  statusOf,
  type Tenant,
} from './support.ts';

let app: Devicecast;
let admin: Tenant;
let member: Tenant;
let stranger: Tenant;
beforeAll(async () => {
  const settings = { PLATFORM_ENABLED: true };
  app = await startDevicecast({ settings, httpInstances: 2, storageProxy: true, manualTimers: true });
  [admin, member, stranger] = await Promise.all([newTenant(app), newTenant(app), newTenant(app)]);
});
afterAll(() => app.stop());

const userIdOf = (user: Tenant) => user.orgId;

async function newOrganization(founder = admin, name = 'Works') {
  const { client, http } = founder;
  const { orgId } = conforming('org', await client.orgs.post({ organization: { name } }));
  const invite = async (email: string, role = 'view', more = {}) =>
    (await client.org.inviteMember({ orgId, invite: { email, role, ...more } })).at(-1);
  return {
    orgId,
    url: `/platform/orgs/${orgId}`,
    invite,
    async join(user: Tenant, role: string, more = {}) {
      const { id } = await invite(user.email, role, more);
      succeeded(await user.http.post(`/platform/me/invites/${id}`, { action: 'accept' }));
    },
    setRoles: (user: Tenant, roles: object) =>
      client.org.modifyMember({ orgId, member: { userId: userIdOf(user), ...roles } }),
    async addApplication(fields = {}) {
      const { id } = await client.applications.post({ application: { name: 'Plant', orgId, ...fields } });
      const path = `/platform/applications/${id}`;
      const device = { name: 'Pump', attributes: [{ name: 'flow', dataType: 'number' }] };
      const deviceId: string = succeeded(await http.post(`${path}/devices`, device)).body.id;
      return { id, path, deviceId };
    },
  };
}

function mailedTo(email: string) {
  const mail = app.outbox().findLast(({ to }) => to === email);
  const link = new URL(/http\S+$/m.exec(mail.text)[0]);
  return { ...mail, page: link.pathname + link.search, token: link.searchParams.get('token') };
}

/** Resolves to what tells whether a new session still has the grant. */
async function grant(token: string, deviceId: string) {
  const { sessionId } = (await app.admin.post('/session')).body;
  succeeded(await bearer(app, token).post('/grant-requests', { sessionId, deviceId, type: 'telemetry' }));
  return async () => (await app.anonymous.get(`/lastValue/${deviceId}`, { sessionId })).status === 200;
}

async function collection(name: string) {
  return new Collection<any>(await connectTableStore(parseSettings(app.runtime.settings)), name);
}

async function editStored(orgId: string, edit: (organization: any) => any) {
  await (await collection('platformorganizations')).update(shardOf(orgId), orgId, edit);
}

const moving = (applicationIds: string[], destinationId: string, destinationType = 'organization') => ({
  destinationId,
  destinationType,
  applicationIds,
});

test('an organization is made, listed beside the personal one, changed and logged', async () => {
  const { client } = stranger;
  const { orgId, addApplication } = await newOrganization(stranger);
  await addApplication();
  const organization = { description: 'North', iconColor: '#f00', cardToken: 'tok_secret' };
  expect(conforming('org', await client.org.patch({ orgId, organization }))).toMatchObject({
    name: 'Works',
    description: 'North',
    members: [{ userId: userIdOf(stranger), email: stranger.email, role: 'admin' }],
    summary: { appCount: 1, deviceCount: 1, dashCount: 0, memberCount: 1, pendingInviteCount: 0 },
  });
  expect(conforming('orgs', await client.orgs.get({})).items).toMatchObject([
    { id: stranger.orgId, personal: true, summary: { appCount: 1 } },
    { id: orgId, personal: false },
  ]);
  expect((await client.orgs.get({ filter: 'wor*', summaryInclude: 'appCount' })).items).toEqual([
    expect.objectContaining({ id: orgId, summary: { appCount: 1 } }),
  ]);
  expect(conforming('me', await client.me.get({})).summary).toMatchObject({ appCount: 1, orgCount: 2 });

  const ownersOf = async (query) =>
    conforming('applications', await client.applications.get(query)).items.map(({ ownerId }) => ownerId);
  expect((await ownersOf({})).sort()).toEqual([stranger.orgId, orgId].sort());
  expect([await ownersOf({ orgId }), await ownersOf({ orgId: '' })]).toEqual([[orgId], [stranger.orgId]]);
  expect(await statusOf(admin.client.applications.get({ orgId }))).toBe(404);

  const log = conforming('auditLogs', await client.auditLogs.get({ orgId }));
  expect(log.items.map((entry) => `${entry.requestResource}.${entry.requestAction}`)).toEqual([
    'org.patch',
    'devices.post',
    'applications.post',
    'orgs.post',
  ]);
  expect(JSON.stringify(log)).not.toContain('tok_secret');
  const count = async (query) =>
    (await stranger.http.get(`/platform/orgs/${orgId}/audit-logs?${query}`)).body.totalCount;
  expect([await count('filter=nobody*'), await count('filterField=secondaryTargetName&filter=pump')]).toEqual(
    [0, 1],
  );

  const personal = { orgId: stranger.orgId };
  expect(await statusOf(client.org.delete(personal))).toBe(400);
  const invite = { email: admin.email, role: 'view' };
  expect(await statusOf(client.org.inviteMember({ ...personal, invite }))).toBe(400);
});

describe('an invitation', () => {
  const anybody = () => clientOf(app).orgInvites;

  test('is mailed, read and accepted once by its token, which no log holds', async () => {
    const { orgId, invite } = await newOrganization();
    const { email } = member;
    await invite(email, 'edit');
    const replaced = mailedTo(email).token;
    const applicationRoles = [{ resourceId: MISSING, role: 'none' }];
    await invite(email.toUpperCase(), 'view', { applicationRoles });
    const { token } = mailedTo(email);
    expect(await admin.client.org.pendingInvites({ orgId })).toMatchObject([
      { email, role: 'view', applicationRoles, ttl: 604_800_000, hasExpired: false, mailed: true },
    ]);
    expect(await statusOf(anybody().get({ email, token: replaced }))).toBe(404);
    expect(await statusOf(anybody().get({ email: stranger.email, token }))).toBe(404);
    expect(conforming('orgInviteInfo', await anybody().get({ email, token }))).toMatchObject({
      orgName: 'Works',
      role: 'view',
    });

    const answers = await Promise.allSettled(
      [1, 2, 3].map(() => anybody().post({ invite: { email, token, accept: true } })),
    );
    expect(answers.flatMap((each) => (each.status === 'fulfilled' ? [each.value] : []))).toEqual([
      { accepted: true, orgId },
    ]);
    expect((await member.client.orgs.get({})).items.find(({ id }) => id === orgId).members).toMatchObject([
      { role: 'admin' },
      { email, role: 'view', applicationRoles },
    ]);
    expect(await statusOf(invite(email))).toBe(400);
    const auditLogFilter = { primaryTarget: [{ type: 'OrgInvite' }] };
    const log = conforming('auditLogs', await admin.client.auditLogs.get({ orgId, auditLogFilter }));
    expect(log.items.map(({ actorName }) => actorName)).toEqual([email, admin.email, admin.email]);
    expect(JSON.stringify(log) + app.logs.join()).not.toContain(token);
  });

  test.each([400, 503])(
    'holds, and says that it was not mailed, if the mail service answers %i',
    async (status) => {
      const { invite } = await newOrganization();
      const { faults } = app.runtime.outbox;
      faults.inject(status);
      const { id, mailed } = await invite(member.email).finally(() => faults.clear());
      expect(mailed).toBe(false);
      succeeded(await member.http.post(`/platform/me/invites/${id}`, { action: 'accept' }));
    },
  );

  test('has a page that shows names as text, and waits for an account', async () => {
    const { orgId, invite } = await newOrganization(admin, '<b>Works</b>\nVisit elsewhere');
    await invite('new@example.com');
    const { page, text } = mailedTo('new@example.com');
    expect(text).toContain('"<b>Works</b> Visit elsewhere"');
    const shown = await app.anonymous.get(page);
    expect(shown.body).toContain('&#60;b&#62;Works');
    expect(shown.headers.get('content-security-policy')).toContain("default-src 'none'");
    expect(await app.anonymous.post(page, 'answer=accept')).toMatchObject({
      status: 400,
      body: expect.stringContaining('has no account here yet'),
    });
    succeeded(await app.admin.post('/platform/users', { email: 'new@example.com', password: PASSWORD }));
    expect((await app.anonymous.post(page, 'answer=accept')).body).toContain('You are now a member');
    expect((await admin.client.org.get({ orgId })).summary.memberCount).toBe(2);
    expect((await app.anonymous.get(page)).status).toBe(404);
  });

  test('is rejected, revoked, or expires and is dismissed, by nobody else than it concerns', async () => {
    const { orgId, invite } = await newOrganization();
    const { email, http } = member;
    const answer = (id: string, action: string, user = member) =>
      user.http.post(`/platform/me/invites/${id}`, { action });
    const first = await invite(email);
    expect((await http.get('/platform/me/invites')).body).toMatchObject([
      { id: first.id, orgName: 'Works', expired: false, invitedBy: { email: admin.email } },
    ]);
    expect((await answer(first.id, 'accept', stranger)).status).toBe(404);
    expect((await answer(first.id, 'reject')).body).toEqual({ result: 'rejected', orgId });

    const second = await invite(email);
    expect(await admin.client.org.revokeInvite({ orgId, inviteId: second.id })).toEqual([]);
    expect((await answer(second.id, 'accept')).status).toBe(404);

    const { id } = await invite(email);
    await editStored(orgId, (stored) => ({
      ...stored,
      invites: stored.invites.map((each) => ({ ...each, invitedAt: each.invitedAt - 604_800_000 })),
    }));
    const { token } = mailedTo(email);
    expect(await statusOf(anybody().post({ invite: { email, token, accept: true } }))).toBe(410);
    expect((await answer(id, 'accept')).status).toBe(410);
    expect((await http.get(`/platform/me/invites/${id}`)).body.expired).toBe(true);
    expect((await answer(id, 'dismiss')).body.result).toBe('dismissed');
    expect((await http.get('/platform/me/invites')).body).toEqual([]);
    expect(await statusOf(member.client.org.get({ orgId }))).toBe(404);
  });

  test('counts against the member limit while it is open, under races too', async () => {
    const { orgId, invite } = await newOrganization();
    await invite('first@example.com');
    await editStored(orgId, ({ invites: [first], ...stored }) => ({
      ...stored,
      invites: Array.from({ length: 99 }, (_, n) => ({
        ...first,
        id: n.toString(16).padStart(24, '0'),
        email: `open${n}@example.com`,
        invitedAt: n === 0 ? 0 : first.invitedAt,
      })),
    }));
    const statuses = await Promise.all([1, 2, 3].map((n) => statusOf(invite(`late${n}@example.com`))));
    expect(statuses.sort()).toEqual([400, 400, 'done']);
  });
});

describe('a role', () => {
  test('is needed on every route of an application, besides the scope', async () => {
    const { join, setRoles, addApplication } = await newOrganization();
    const { id } = await addApplication();
    await join(member, 'none');
    const routes = (await servedRoutes(app)).filter(({ path }) =>
      path.includes('/applications/{applicationId}'),
    );
    expect(routes.length).toBeGreaterThan(40);
    const attempt = ({ method, path }) =>
      member.http[method.toLowerCase()](path.replace('{applicationId}', id).replace(/\{.+?\}/g, MISSING));
    for (const route of routes) expect((await attempt(route)).status, route.scope).toBe(404);
    await setRoles(member, { role: 'view' });
    const writing = routes.filter(({ scopes }) => !scopes.includes('all.User.read'));
    // There the role on the dashboard decides, which may be higher than that in the application.
    for (const route of writing.filter(({ scope }) => scope !== 'applicationDashboard.patch'))
      expect((await attempt(route)).body.message, route.scope).toMatch(/^This needs the role/);
    const revealing = /^flow(Version)?\.(log|errors|runs|getStorageEntries)$/;
    for (const route of routes.filter((each) => !writing.includes(each)))
      expect((await attempt(route)).status === 403, route.scope).toBe(revealing.test(route.scope));
  });

  test('opens what the one before it does, and a little more', async () => {
    const { orgId, url, join, setRoles, addApplication } = await newOrganization();
    const { path, deviceId } = await addApplication();
    await join(member, 'none');
    const { http } = member;
    const { sessionId } = (await app.admin.post('/session')).body;
    const ask = (type: string) => http.post('/grant-requests', { sessionId, deviceId, type });
    const calls = {
      none: [() => http.get(url)],
      view: [() => http.get(`${path}/devices`), () => ask('telemetry')],
      collaborate: [() => http.patch(path, { description: 'a' }), () => ask('directMethod')],
      edit: [() => http.post('/platform/applications', { name: 'Second', orgId })],
      admin: [
        () => http.patch(url, { description: 'a' }),
        () => http.get(`${url}/invites`),
        () => http.get(`${url}/audit-logs`),
        () => http.post(`${url}/invites`, { email: 'other@example.com', role: 'view' }),
        () => http.patch(`${url}/member`, { userId: userIdOf(admin), role: 'admin' }),
      ],
    };
    const expected = [];
    for (const [role, added] of Object.entries(calls)) {
      await setRoles(member, { role });
      expected.push(...added);
      const all = Object.values(calls).flat();
      const statuses = await Promise.all(all.map(async (call) => (await call()).status));
      expect(
        statuses.map((status) => ([403, 404].includes(status) ? 'refused' : status < 300)),
        role,
      ).toEqual(all.map((call) => expected.includes(call) || 'refused'));
    }
  });

  test('is replaced for one application by applicationRoles', async () => {
    const { orgId, url, join, setRoles, addApplication } = await newOrganization();
    const [open, closed] = [await addApplication(), await addApplication()];
    await join(member, 'none', { applicationRoles: [{ resourceId: open.id, role: 'collaborate' }] });
    const reach = async () => ({
      listed: (await member.client.applications.get({ orgId })).items.map(({ id }) => id),
      patched: await Promise.all(
        [open, closed].map(async ({ path }) => (await member.http.patch(path, {})).status),
      ),
    });
    expect(await reach()).toEqual({ listed: [open.id], patched: [200, 404] });
    expect((await member.http.get(url)).body).toMatchObject({
      members: [{ email: member.email }],
      summary: { appCount: 1 },
    });
    await setRoles(member, { role: 'edit', applicationRoles: [{ resourceId: closed.id, role: 'none' }] });
    await setRoles(member, { role: 'view' });
    expect(await reach()).toEqual({ listed: [open.id], patched: [403, 404] });
    const applicationRoles = [{ resourceId: open.id, role: 'view' }];
    expect(await statusOf(setRoles(member, { role: 'admin', applicationRoles }))).toBe(400);
    await setRoles(member, { role: 'admin' });
    expect((await reach()).patched).toEqual([200, 200]);
  });

  test('of view reads nothing to act with, and one of collaborate mints nothing above itself', async () => {
    const { orgId, url, join, setRoles, addApplication } = await newOrganization();
    const { path } = await addApplication({ globals: [{ key: 'login', json: '"hunter2"' }] });
    const webhook = (await admin.http.post(`${path}/webhooks`, { name: 'a', verificationCode: 'hunter2' }))
      .body;
    await join(member, 'view');
    const config = {
      uriTemplate: 'https://example.com/hunter2',
      bodyTemplate: 'hunter2',
      bodyFields: [{ keyTemplate: 'client_secret', valueTemplate: 'hunter2' }],
    };
    const flow = { name: 'a', enabled: false, nodes: [{ type: 'HttpNode', config }] };
    succeeded(await admin.http.post(`${path}/flows`, flow));
    const urls = [
      `${path}/flows`,
      path,
      `/platform/applications?orgId=${orgId}`,
      `${path}/webhooks`,
      `${path}/webhooks/${webhook.id}`,
    ];
    const secretsShown = () =>
      Promise.all(
        urls.map(async (each) => {
          const text = JSON.stringify(succeeded(await member.http.get(each)).body);
          return text.includes('hunter2') || text.includes(webhook.token);
        }),
      );
    expect(await secretsShown()).toEqual(urls.map(() => false));
    await setRoles(member, { role: 'collaborate' });
    expect(await secretsShown()).toEqual(urls.map(() => true));
    expect(JSON.stringify((await admin.http.get(`${url}/audit-logs`)).body)).not.toContain('hunter2');

    const mint = async (http) =>
      bearer(app, succeeded(await http.post(`${path}/tokens`, { name: 'a' })).body.token);
    const script = await mint(member.http);
    for (const http of [member.http, script, await mint(script)])
      expect((await http.delete(path)).status).toBe(403);
    const revive = async (creator, http) => {
      const { id } = (await creator.post(`${path}/tokens`, { name: 'a', status: 'inactive' })).body;
      return (await http.patch(`${path}/tokens/${id}`, { status: 'active' })).status;
    };
    const [ofAdmin, ofScript] = [await revive(admin.http, member.http), await revive(script, member.http)];
    expect([ofAdmin, ofScript, await revive(admin.http, await mint(admin.http))]).toEqual([403, 200, 200]);
    succeeded(await admin.http.delete(`${url}/member?userId=${userIdOf(member)}`));
    succeeded(await script.get(path));
    const left = await admin.http.get(`${path}/tokens?filterField=creatorId&filter=${userIdOf(member)}`);
    expect(left.body.totalCount).toBe(1);
    succeeded(await (await mint(admin.http)).delete(path));
  });
});

test('one admin remains, whatever two of them do at once', async () => {
  const leave = (url, user) => user.http.delete(`${url}/member?userId=${userIdOf(user)}`);
  const demote = (url, user, other) =>
    user.http.patch(`${url}/member`, { userId: userIdOf(other), role: 'view' });
  const remove = (url, user, other) => user.http.delete(`${url}/member?userId=${userIdOf(other)}`);
  for (const act of [leave, demote, remove]) {
    const { url, join } = await newOrganization();
    expect([(await leave(url, admin)).status, (await demote(url, admin, admin)).status]).toEqual([400, 400]);
    await join(member, 'admin');
    const answers = await Promise.all([act(url, admin, member), act(url, member, admin)]);
    expect(answers.filter(({ status }) => status === 200)).toHaveLength(1);
    const logs = await Promise.all([admin, member].map(({ http }) => http.get(`${url}/audit-logs`)));
    expect(logs.filter(({ status }) => status === 200)).toHaveLength(1);
  }
});

describe("a member's live grants and streams", () => {
  const losses = {
    demotion: ({ setRoles }) => setRoles(member, { role: 'none' }),
    'a role for the application': ({ setRoles }, { id }) =>
      setRoles(member, { applicationRoles: [{ resourceId: id, role: 'none' }] }),
    removal: ({ orgId }) => admin.client.org.removeMember({ orgId, userId: userIdOf(member) }),
    leaving: ({ orgId }) => member.client.org.removeMember({ orgId, userId: userIdOf(member) }),
    'a transfer': ({ orgId }, { id }) =>
      admin.client.org.transferResources({ orgId, transfer: moving([id], userIdOf(admin), 'user') }),
    'deleting the device': (_, { id, deviceId }) =>
      admin.client.device.delete({ applicationId: id, deviceId }),
    'deleting the application': (_, { id }) => admin.client.application.delete({ applicationId: id }),
    'deleting the organization': ({ orgId }) => admin.client.org.delete({ orgId }),
  };

  /** The application is made elsewhere, so its address names neither its owner nor the member. */
  async function scene() {
    const organization = await newOrganization();
    const application = await organization.addApplication({ orgId: admin.orgId });
    await admin.client.me.transferResources({ transfer: moving([application.id], organization.orgId) });
    await organization.join(member, 'view');
    return { organization, application, isGranted: await grant(member.token, application.deviceId) };
  }

  test.each(Object.entries(losses))('end with %s, before the answer', async (_, lose) => {
    const { organization, application, isGranted } = await scene();
    await organization.setRoles(member, { role: 'collaborate' });
    expect(await isGranted()).toBe(true);
    const device = `${application.path}/devices/${application.deviceId}`;
    const stream = await fetch(`${app.url}${device}/commandStream`, {
      headers: { authorization: `Bearer ${member.token}` },
    });
    expect(stream.status).toBe(200);
    await lose(organization, application);
    expect(await isGranted()).toBe(false);
    await admin.http.post(`${device}/command`, { name: 'tooLate' });
    expect(await stream.text()).not.toContain('tooLate');
  });

  test('end by the timer if the instance that stored the loss vanishes', async () => {
    const kinds = ['removal', 'a transfer', 'deleting the application', 'deleting the organization'];
    const scenes = [];
    for (const _ of kinds) scenes.push(await scene());
    const granted = () => Promise.all(scenes.map(({ isGranted }) => isGranted()));
    app.storage.faults.inject('hang', { applies: ({ url }) => url.includes('devicecastrealms') });
    for (const [index, { organization, application }] of scenes.entries())
      losses[kinds[index]](organization, application).catch(() => {});
    const statuses = () =>
      Promise.all(scenes.map(async (each) => (await member.http.get(each.application.path)).status));
    await expect.poll(statuses).toEqual(kinds.map(() => 404));
    await app.restart();
    expect(await granted()).toEqual(kinds.map(() => true));
    await app.runTimer('housekeeping');
    expect(await granted()).toEqual(kinds.map(() => false));
  });
});

test('a transfer needs both ends, moves all or nothing, and leaves tokens and webhooks working', async () => {
  const [from, to] = [await newOrganization(), await newOrganization(stranger)];
  const { id, path, deviceId } = await from.addApplication();
  const { token } = (await admin.http.post(`${path}/tokens`, { name: 'a' })).body;
  const webhook = (await admin.http.post(`${path}/webhooks`, { name: 'a' })).body;
  const isGranted = await grant(token, deviceId);
  const send = async (transfer) => (await admin.http.patch(`${from.url}/transferResources`, transfer)).status;
  const order = moving([id], to.orgId);
  expect(await send(order)).toBe(404);
  await to.join(admin, 'edit');
  expect([await send(order), await send(moving([id], userIdOf(stranger), 'user'))]).toEqual([403, 403]);
  await to.setRoles(admin, { role: 'admin' });
  const withForeign = moving([id, member.applicationId], to.orgId);
  expect([await send(moving([], to.orgId)), await send(withForeign)]).toEqual([400, 404]);
  expect((await stranger.http.get(path)).status).toBe(404);
  expect([await send({ ...withForeign, strict: false }), await send(order)]).toEqual([200, 200]);
  expect((await member.http.get(member.path)).body.ownerId).toBe(userIdOf(member));

  await admin.client.org.delete({ orgId: from.orgId });
  expect(conforming('application', (await stranger.http.patch(path, { name: 'Moved' })).body)).toMatchObject({
    ownerId: to.orgId,
    ownerType: 'organization',
  });
  expect((await stranger.client.applications.get({ orgId: to.orgId })).items).toMatchObject([
    { name: 'Moved' },
  ]);
  succeeded(await bearer(app, token).get(`${path}/devices/${deviceId}`));
  succeeded(await app.anonymous.post(`/platform/webhooks/${webhook.token}`, {}));
  expect(await isGranted()).toBe(true);
  const log = conforming('auditLogs', await stranger.client.auditLogs.get({ orgId: to.orgId }));
  expect(log.items.slice(0, 2).map(({ requestAction }) => requestAction)).toEqual([
    'patch',
    'transferResources',
  ]);

  await stranger.client.org.delete({ orgId: to.orgId });
  expect((await bearer(app, token).get(path)).status).toBe(401);
  expect((await app.anonymous.post(`/platform/webhooks/${webhook.token}`, {})).status).toBe(404);
  expect(await isGranted()).toBe(false);
  expect((await admin.client.orgs.get({})).items.map((each) => each.id)).not.toContain(to.orgId);
});

test('a transfer names an application that is being deleted, and moves the others', async () => {
  const { orgId, url, addApplication } = await newOrganization();
  const [leaving, doomed] = [await addApplication(), await addApplication()];
  const applications = await collection('platformapplications');
  await applications.update(orgId, doomed.id, (record) => ({ ...record, isBeingDeleted: true }));
  const order = moving([leaving.id, doomed.id], userIdOf(admin), 'user');
  expect(await admin.http.patch(`${url}/transferResources`, order)).toMatchObject({
    status: 409,
    body: { message: `All is transferred but ${doomed.id}, deleted or transferred meanwhile` },
  });
  const ownerOf = async ({ path }) => (await admin.http.get(path)).body.ownerId;
  expect([await ownerOf(leaving), await ownerOf(doomed)]).toEqual([userIdOf(admin), orgId]);
  for (const each of [orgId, admin.orgId])
    expect((await admin.client.auditLogs.get({ orgId: each })).items[0].responseStatus).toBe(409);
});

describe('if the instance vanishes, a deleted organization', () => {
  const KIND = 'organization-removal';
  const jobsOf = async (orgId: string) =>
    (await (await collection('platformjobs')).list(KIND)).filter(({ value }) => value.work === orgId);

  /** Resolves when a call to that table hangs. */
  async function hangAt(table: string, start: () => void) {
    const { faults } = app.storage;
    const before = faults.struck;
    start();
    faults.inject('hang', { times: 1, applies: ({ url }) => url.includes(`devicecast${table}`) });
    await expect.poll(() => faults.struck).toBe(before + 1);
  }

  test('does not leave behind an application that was created meanwhile', async () => {
    const { orgId } = await newOrganization();
    await hangAt('platformtransfers', () => {
      admin.http.post('/platform/applications', { name: 'Late', orgId }).catch(() => {});
    });
    const { length } = await jobsOf(orgId);
    await admin.client.org.delete({ orgId });
    await expect.poll(() => jobsOf(orgId)).toHaveLength(length);
    await hangAt('platformorganizations', () => app.storage.faults.clear());
    await app.restart();

    const left = async () => (await collection('platformapplications')).list(orgId);
    expect(await left()).toHaveLength(1);
    const jobs = await collection('platformjobs');
    for (const { key, value } of await jobsOf(orgId)) await jobs.put(KIND, key, { ...value, dueAt: 0 });
    await app.runTimer('housekeeping');
    expect(await left()).toEqual([]);
  });

  test('has no public dashboard that opens again', async () => {
    const { orgId } = await newOrganization();
    const dashboard = { name: 'Lobby', orgId, public: true };
    const { id } = succeeded(await admin.http.post('/platform/dashboards', dashboard)).body;
    const open = async () => (await app.anonymous.get(`/platform/dashboards/${id}`)).status;
    expect(await open()).toBe(200);
    await hangAt('platformtransfers', () => {
      admin.client.org.delete({ orgId }).catch(() => {});
    });
    await app.restart();
    expect(await open()).toBe(404);
  });
});

test('an export goes to the member who asks, and a token of an organization must say where', async () => {
  const { join, addApplication } = await newOrganization();
  const { path, deviceId } = await addApplication();
  await join(member, 'view');
  succeeded(await member.http.post(`${path}/devices/${deviceId}/export`, {}));
  await expect.poll(() => mailedTo(member.email).subject).toMatch(/export/);
  const { token } = (await admin.http.post(`${path}/tokens`, { name: 'a' })).body;
  expect((await bearer(app, token).post(`${path}/devices/export`, {})).status).toBe(400);
});

test('a user changes their password, and may end their other sign-ins with it', async () => {
  const user = await newTenant(app);
  const isGranted = await grant(user.token, await user.addDevice());
  const change = (password: string, newPassword: string, more = {}) =>
    user.client.me.changePassword({ data: { password, newPassword, ...more } });
  const [first, second] = ['Tr0ub4dor & three', 'Tr0ub4dor & four'];
  expect([await statusOf(change(PASSWORD, 'long but plain')), await statusOf(change(second, first))]).toEqual(
    [400, 400],
  );
  const kept = conforming('authedUser', await change(PASSWORD, first));
  expect(await isGranted()).toBe(true);
  const { token } = await change(first, second, { invalidateExistingTokens: true });
  expect(await isGranted()).toBe(false);
  const statuses = [user.token, kept.token, token].map(
    async (each) => (await bearer(app, each).get('/platform/me')).status,
  );
  expect(await Promise.all(statuses)).toEqual([401, 401, 200]);
  expect([await statusOf(user.signIn()), await statusOf(user.signIn({ password: second }))]).toEqual([
    401,
    'done',
  ]);
  const log = JSON.stringify(await clientOf(app, token).auditLogs.get({ orgId: user.orgId }));
  expect(log).toContain('changePassword');
  for (const secret of ['Tr0ub4dor', PASSWORD, token]) expect(log).not.toContain(secret);
});

test('the operator lists users by page and by address', async () => {
  const list = async (query: string) => succeeded(await app.admin.get(`/platform/users?${query}`)).body;
  expect(await list('filter=user?@EXAMPLE.com&perPage=1&page=2')).toMatchObject({
    items: [{ email: 'user3@example.com' }],
    count: 1,
  });
  expect((await list(`filter=${admin.email}`)).items).toEqual([
    {
      id: admin.orgId,
      userId: admin.orgId,
      orgId: admin.orgId,
      email: admin.email,
      creationDate: expect.any(String),
    },
  ]);
  expect((await app.admin.get('/platform/users?query={}')).status).toBe(400);
  expect((await admin.http.get('/platform/users')).status).toBe(401);
});
