import { expect, vi } from 'vitest';
import { bearer, newTenant, PASSWORD } from '../../platform/support.ts';
import { succeeded } from '../../support/http.ts';
import { answersTo, HOUR, MINUTE, type Part, without } from './part.ts';

const PROVISIONING = ['devices.*', 'device.*', 'data.*', 'applicationKeys.post', 'applicationApiTokens.post'];

export const platform: Part = async (app) => {
  const tenant = await newTenant(app);
  const { http, path } = tenant;
  const post = async (rest: string, body: unknown) => succeeded(await http.post(path + rest, body)).body;
  succeeded(await http.patch(path, { description: 'North', globals: [{ key: 'limit', json: '7' }] }));
  const attributes = [
    { name: 'flow', dataType: 'number' },
    { name: 'mode', dataType: 'string' },
  ];
  const deviceId = await tenant.addDevice({ attributes, tags: [{ key: 'site', value: 'north' }] });
  const device = `/devices/${deviceId}`;
  const key = await tenant.addKey({ description: 'For pumps' });
  const deviceToken = await tenant.deviceToken(deviceId, key);
  const apiToken = await tenant.addToken(['all.Application.read']);
  const provisioner = await tenant.addToken(PROVISIONING);
  const narrowUser = await tenant.signIn({ requestedScopes: ['only.User', 'only.Organization'] });
  const webhook = await post('/webhooks', { name: 'Hook', basicAuthUsername: 'a', basicAuthPassword: 'b' });

  const ofOrganization = await tenant.client.applications.post({
    application: { name: 'Depot', orgId: tenant.orgId },
  });
  const colleague = await newTenant(app);

  const start = Date.now() - 3 * HOUR;
  const states = Array.from({ length: 150 }, (_, n) => ({
    time: start + n * MINUTE,
    data: { flow: n, mode: 'on' },
  }));
  await post(`${device}/state`, states);
  await app.drained();
  // It replaces one that has been filed, and waits in the head.
  await post(`${device}/state`, { time: start, data: { flow: 1000 } });
  await post(`${device}/setConnectionStatus`, { status: 'connected' });
  await app.drained();
  // Discards the history of `mode`.
  succeeded(
    await http.patch(path + device, { attributes: [attributes[0], { name: 'mode', dataType: 'number' }] }),
  );
  await post(`${device}/command`, { name: 'start', payload: [1] });
  const { eventId } = await post('/events', { subject: 'Leak', level: 'critical', data: { litres: 3 } });
  succeeded(await http.patch(`${path}/events/${eventId}`, { state: 'acknowledged', comment: 'Seen' }));

  await post(`${device}/export`, { email: 'exports@example.com' });
  const exportMail = () => app.outbox().find(({ to }) => to === 'exports@example.com');
  await vi.waitUntil(exportMail, { timeout: 60_000 });
  const { sessionId } = succeeded(await app.admin.post('/session')).body;
  succeeded(
    await bearer(app, apiToken.token).post('/grant-requests', { sessionId, deviceId, type: 'telemetry' }),
  );

  async function tryNarrowTokens() {
    const [script, user] = [bearer(app, provisioner.token), bearer(app, narrowUser)];
    succeeded(await script.get(`${path}/devices`));
    succeeded(await script.post(`${path}/keys`, {}));
    succeeded(await user.get('/platform/me'));
    succeeded(await user.get(`/platform/orgs/${tenant.orgId}/audit-logs`));
    const addedSince = await Promise.all([
      script.post(`${path}/devices/delete`, { query: {} }),
      user.patch('/platform/me/transferResources', {}),
      user.post('/platform/dashboards', { name: 'All', public: true }),
    ]);
    expect(addedSince.map(({ status }) => status)).toEqual([403, 403, 403]);

    const mint = async (maker, scope = PROVISIONING) => {
      const { body } = succeeded(await maker.post(`${path}/tokens`, { name: 'Next', scope }));
      expect(body.scope).toEqual(scope);
      return bearer(app, body.token);
    };
    const deletion = async (holder) =>
      (await holder.post(`${path}/devices/delete`, { query: { name: 'None' } })).status;
    const child = await mint(script);
    for (const heir of [child, await mint(child, ['devices.*'])]) {
      succeeded(await heir.get(`${path}/devices`));
      expect(await deletion(heir)).toBe(403);
    }
    for (const scope of [['devices.delete'], ['devices.*', 'events.*']])
      expect((await child.post(`${path}/tokens`, { name: 'Wider', scope })).status).toBe(403);
    expect(await deletion(await mint(http))).toBe(200);
  }

  async function shareThroughOrganization() {
    const { client, applicationId } = tenant;
    expect(await client.org.get({ orgId: ofOrganization.ownerId })).toMatchObject({
      summary: { appCount: 2 },
    });
    const { orgId } = await client.orgs.post({ organization: { name: 'Works' } });
    const invite = { email: colleague.email, role: 'view' };
    const [{ id }] = await client.org.inviteMember({ orgId, invite });
    succeeded(await colleague.http.post(`/platform/me/invites/${id}`, { action: 'accept' }));
    expect((await colleague.http.get(path)).status).toBe(404);
    const applicationIds = [applicationId, ofOrganization.id];
    await client.me.transferResources({
      transfer: { destinationId: orgId, destinationType: 'organization', applicationIds },
    });
    expect((await colleague.client.applications.get({ orgId })).totalCount).toBe(2);
    expect(succeeded(await colleague.http.get(`${path + device}/state`)).body).toHaveLength(1);
  }

  return {
    async read() {
      const get = async (url: string) => succeeded(await http.get(url)).body;
      const lists = ['/devices', '/keys', '/tokens', '/webhooks', '/events'];
      const ofDevice = ['/state?limit=1000', '/compositeState', '/command?limit=10'];
      const query = { start, end: start + 3 * HOUR, resolution: HOUR, aggregation: 'SUM' };
      return {
        ...(await answersTo(lists, (rest) => get(path + rest))),
        ...(await answersTo(ofDevice, (rest) => get(path + device + rest))),
        me: await get('/platform/me'),
        unsummarised: await answersTo([path, '/platform/applications'], (url) =>
          get(`${url}?summaryExclude=all`),
        ),
        // With a summary the tag is of that too, which gains counts with each new resource.
        ...without(['_etag'], {
          application: await get(path),
          applications: await get('/platform/applications'),
          ofOrganization: await get(`/platform/applications?orgId=${tenant.orgId}`),
        }),
        auditLog: await get(`/platform/orgs/${tenant.orgId}/audit-logs`),
        sums: succeeded(await bearer(app, deviceToken).post(`${path}/data/time-series-query`, query)).body,
        export: await (await fetch(/http\S+/.exec(exportMail().text)[0])).text(),
      };
    },

    check(answers) {
      expect(answers['/state?limit=1000'].map(({ data }) => data).reverse()).toEqual(
        states.map((_, n) => ({ flow: n || 1000 })),
      );
      for (const list of ['/devices', '/keys', '/tokens', '/webhooks', '/events'])
        expect(answers[list].items, list).toHaveLength(list === '/tokens' ? 2 : 1);
      expect(answers.unsummarised[path]._etag).toMatch(/^".+"$/);
      for (const { items } of [answers.applications, answers.ofOrganization])
        expect(items).toMatchObject([
          { name: 'Depot', ownerType: 'organization', ownerId: tenant.orgId },
          { name: 'Plant', ownerType: 'user', ownerId: tenant.orgId },
        ]);
      expect(answers.auditLog.totalCount).toBeGreaterThan(5);
      expect(answers.export).toContain(`${start},`);
    },

    async use() {
      await tenant.signIn();
      const asDevice = bearer(app, await tenant.deviceToken(deviceId, key));
      succeeded(await asDevice.post(`${path + device}/state`, { time: start, data: { flow: 5 } }));
      await app.drained();
      const first = await http.get(`${path + device}/state?sortDirection=asc&limit=2`);
      expect(first.body.map(({ data }) => data)).toEqual([{ flow: 5 }, { flow: 1 }]);

      const callHook = async (password) =>
        (
          await app.anonymous.post(
            `/platform/webhooks/${webhook.token}`,
            {},
            { authorization: `Basic ${btoa(`a:${password}`)}` },
          )
        ).status;
      expect([await callHook('wrong'), await callHook('b')]).toEqual([401, 200]);
      expect((await http.get(path)).body.summary.eventCount).toBe(2);

      await tryNarrowTokens();

      // All that follows must hold for an application that has changed hands, too.
      await shareThroughOrganization();
      expect(await callHook('b')).toBe(200);
      succeeded(await asDevice.get(path + device));

      const script = bearer(app, apiToken.token);
      expect([(await script.get(path)).status, (await script.delete(path)).status]).toEqual([200, 403]);
      const readAsSession = async () =>
        (await app.anonymous.get(`/lastValue/${deviceId}`, { sessionId })).status;
      expect(await readAsSession()).toBe(200);
      succeeded(await http.delete(`${path}/tokens/${apiToken.id}`));
      expect(await readAsSession()).toBe(403);

      succeeded(
        await app.admin.post('/platform/users', { email: tenant.email, password: `new ${PASSWORD}` }),
      );
      expect((await http.get(path)).status).toBe(401);
    },
  };
};
