import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { conforming, newTenant, type Tenant } from '../platform/support.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { chain } from './support.ts';

let app: Devicecast;
let tenant: Tenant;

beforeAll(async () => {
  app = await startDevicecast({
    settings: { PLATFORM_ENABLED: true, PLATFORM_PRIVATE_WORKFLOW_HOSTS: '127.0.0.1' },
  });
  tenant = await newTenant(app);
});
afterAll(() => app.stop());

test('the built app runs nodes with patterns, zones, history and calls, and refuses bad syntax', async () => {
  const { http, path } = tenant;
  const server = createServer((request, response) =>
    response
      .writeHead(200, { 'content-type': 'application/json' })
      .end(JSON.stringify({ asked: request.url })),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const deviceId = await tenant.addDevice();
  const message = '{{#match deviceName "^P"}}{{formatDate time "Z" tz="Asia/Kolkata"}}{{/match}}';
  const nodes = chain([
    ['GaugeNode', { deviceIds: ['{{triggerId}}'], attribute: ['flow'], resultPath: 'gauge' }],
    ['DelayNode', { delay: 0.01 }],
    [
      'HttpNode',
      {
        uriTemplate: `http://127.0.0.1:${(server.address() as AddressInfo).port}/{{format gauge.value ".1f"}}`,
        responsePath: 'answer',
      },
    ],
    [
      'CreateEventNode',
      {
        levelTemplate: 'info',
        subjectTemplate: '{{answer.body.asked}}',
        messageTemplate: message,
        resultPath: 'event',
      },
    ],
    ['UpdateEventNode', { targetEventIdTemplate: '{{event.id}}', stateTemplate: 'resolved' }],
  ]);
  const flow = { name: 'Relay', triggers: [{ type: 'deviceId', key: deviceId, outputIds: [['n0']] }] };
  const refused = await http.post(`${path}/flows`, {
    ...flow,
    nodes: chain([['DebugNode', { message: '{{shout a}}' }]]),
  });
  expect([refused.status, refused.body.message]).toEqual([
    400,
    'Node n0 (DebugNode): message: There is no helper shout',
  ]);

  succeeded(await http.post(`${path}/flows`, { ...flow, nodes }));
  succeeded(await http.post(`${path}/devices/${deviceId}/state`, { data: { flow: 2 } }));
  await expect
    .poll(async () => (await http.get(`${path}/events?state=resolved`)).body.items)
    .toMatchObject([{ subject: '/2.0', message: '+05:30', sourceType: 'flow', sourceName: 'Relay' }]);
});

test('the event routes honour all that narrows them, together', async () => {
  const { http, path, client, applicationId } = tenant;
  for (const level of ['info', 'warning', 'error']) {
    for (const subject of ['Pump', 'Fan'])
      await client.events.post({ applicationId, event: { level, subject } });
  }
  const query = { level: { $ne: 'error' } };
  const search = `filter=p*&state=new&query=${encodeURIComponent(JSON.stringify(query))}`;
  expect((await http.get(`${path}/events?${search}`)).body.totalCount).toBe(2);
  expect(await client.events.mostRecentBySeverity({ applicationId, filter: 'p*', query })).toMatchObject({
    event: { level: 'warning', subject: 'Pump' },
    newCount: 2,
  });

  succeeded(await http.patch(`${path}/events?${search}`, { comment: 'Seen' }));
  const { items } = conforming('events', await client.events.get({ applicationId, state: 'new' }));
  expect(items.map(({ updates }) => updates.length)).toEqual([0, 0, 0, 1, 0, 1]);

  expect((await http.post(`${path}/events/delete?${search}`, { level: { $ne: 'info' } })).body).toEqual({
    removed: 1,
  });
  expect((await http.post(`${path}/events/delete?deviceId=${'f'.repeat(24)}`, {})).status).toBe(400);
});
