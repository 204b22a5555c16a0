import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { DevicecastClient } from '../../src/client/index.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { addFlow, count, debug, report, trigger } from './flow-support.ts';
import { newTenant } from './support.ts';

// As deployed on IoT Hub's built-in endpoint, where the app writes to a hub of its own; and on Cosmos DB.
let app: Devicecast;
beforeAll(async () => {
  const settings = { PLATFORM_ENABLED: true, ACCOUNTS_ENABLED: true };
  app = await startDevicecast({ store: 'cosmos', ingestHub: true, settings });
});
afterAll(() => app.stop());

test('posted state reaches a page that holds only a platform token, and is kept', async () => {
  const tenant = await newTenant(app);
  const deviceId = await tenant.addDevice();
  const page = new DevicecastClient({ url: app.url, accessToken: tenant.token });
  onTestFinished(() => page.close());
  const [own, foreign] = [deviceId, 'pump-1'].map(
    (id) => ({ deviceId: id, type: 'telemetry', telemetryKey: 'flow' }) as const,
  );
  for (const topic of [own, foreign]) page.subscribe(topic, {});
  await expect.poll(() => [page.peek(own).status, page.peek(foreign).status]).toEqual(['live', 'refused']);

  await tenant.http.post(`${tenant.path}/devices/${deviceId}/state`, { data: { flow: 7 } });
  await expect.poll(() => page.peek(own).value).toBe(7);
  expect((await page.history(deviceId, { keys: ['flow'] })).data.flow).toMatchObject([{ value: 7 }]);
  expect(app.runtime.eventHub.partitions.map(({ next }) => next)).toEqual([0, 0, 0, 0]);

  await tenant.http.delete(`${tenant.path}/devices/${deviceId}`);
  await expect.poll(async () => (await app.admin.get('/devices')).body.devices).toEqual([]);
});

test('state that is still in the hub does not bring a deleted device back', async () => {
  const tenant = await newTenant(app);
  const deviceId = await tenant.addDevice();
  const report = (flow) => tenant.http.post(`${tenant.path}/devices/${deviceId}/state`, { data: { flow } });
  const lastValues = async () => (await app.admin.get(`/lastValue/${deviceId}`)).body.data;
  await report(1);
  await expect.poll(lastValues).toHaveProperty('flow');
  const { pumps } = app.runtime.host;
  for (const pump of pumps) pump.pause();
  await report(2);
  await tenant.http.delete(`${tenant.path}/devices/${deviceId}`);
  // A job clears the values after the answer.
  await expect.poll(lastValues).toEqual({});
  for (const pump of pumps) pump.resume();
  await app.drained();
  expect(await lastValues()).toEqual({});
});

test('posted state and a linked IoT Hub device trigger a workflow, once each despite a replay', async () => {
  const tenant = await newTenant(app);
  const { applicationId } = tenant;
  const [posting, linked] = [await tenant.addDevice(), await tenant.addDevice()];
  succeeded(await app.admin.put('/platform/links/hub-pump', { applicationId, deviceId: linked }));
  const flow = await addFlow(tenant, {
    triggers: [trigger('deviceTag', '/', 'n')],
    nodes: [count('n', 'show'), debug('show', 'data.flow')],
  });
  await report(tenant, posting, { data: { flow: 1 } });
  for (const value of [2, 3]) app.sendTelemetry('hub-pump', { flow: value });
  await flow.ran(3);

  const { host, eventHub, ingestHub } = app.runtime;
  await Promise.all(host.triggerInstances.map((instance) => instance.kill()));
  for (const partition of [...eventHub.partitions, ...ingestHub.partitions]) partition.rewind();
  app.sendTelemetry('hub-pump', { flow: 4 });
  await app.drained();
  const runs = await flow.ran(4);
  const valuesOf = (id) => runs.filter(({ triggerId }) => triggerId === id).map((run) => run.debug[0].value);
  expect([valuesOf(posting), valuesOf(linked)]).toEqual([[1], [2, 3, 4]]);
  expect(await flow.get('/storage')).toEqual({ n: 4 });
});

test('the OpenAPI document has all three APIs, and each name that it refers to', async () => {
  const { paths, tags, components } = (await app.anonymous.get('/openapi.json')).body;
  const operations = Object.values<any>(paths).flatMap((methods) => Object.values<any>(methods));
  expect(tags).toEqual([{ name: 'Live' }, { name: 'Accounts' }, { name: 'Platform' }]);
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
  const schemes = operations.flatMap(({ security }) => security.flatMap(Object.keys));
  expect(Object.keys(components.securitySchemes)).toEqual(expect.arrayContaining(schemes));
  const references = new Set(JSON.stringify(paths).match(/(?<="\$ref":")[^"]+/g));
  expect(references).toEqual(
    new Set(Object.keys(components.schemas).map((name) => `#/components/schemas/${name}`)),
  );
});
