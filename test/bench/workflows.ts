import { setTimeout as sleep } from 'node:timers/promises';
import { TableClient } from '@azure/data-tables';
import { attachNote, setAside } from '../../src/events/aside.ts';
import { STATE_PROPERTIES } from '../../src/platform/state/states.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { probeFlags, readProbe } from './stage.ts';

const DEVICES = 1000;
const PER_SECOND = 1000;
const WARM_UP_SECONDS = 5;
const SECONDS = 20;
/** One report in this many sets its device's latch, and that device's next one resets it. */
const HOT_ONE_IN = 101;

/**
 * State reports at a steady rate, each through a condition and a latch. They enter the hub as the state route
 * publishes them. A wait ends at the time that storage gives the event's row.
 */
export async function workflows(settings) {
  const app = await startDevicecast({
    settings: { ...settings, PLATFORM_ENABLED: true, PLATFORM_TICK_SECONDS: 15 },
    nodeFlags: probeFlags(),
  });
  try {
    const { home, deviceIds, stats, eventCount } = await setUp(app);
    let published = 0;
    let longestInHubMs = 0;
    const stream = async (seconds: number) => {
      const [first, startedAt] = [published, Date.now()];
      while (published < first + seconds * PER_SECOND) {
        await sleep(5);
        for (const partition of app.runtime.eventHub.partitions)
          for (const { enqueuedTime } of partition.nextBatch(1))
            longestInHubMs = Math.max(longestInHubMs, Date.now() - Date.parse(enqueuedTime));
        const due = Math.min(
          seconds * PER_SECOND,
          Math.floor(((Date.now() - startedAt) * PER_SECOND) / 1000),
        );
        for (; published < first + due; published++)
          publish(app, home, deviceIds[published % DEVICES], published);
      }
      const endedAt = Date.now();
      while ((await stats()).runCount < published) await sleep(100);
      return Date.now() - endedAt;
    };
    const { triggerInstances, queueInstances } = app.runtime.host;
    const probes = async () => [
      await readProbe(app, triggerInstances[0]),
      await readProbe(app, queueInstances[0]),
    ];

    // Starts the timers' instance.
    await app.runTimer('tick');
    await app.runTimer('housekeeping');
    await stream(WARM_UP_SECONDS);
    const [before, startedAt] = [await probes(), Date.now()];
    longestInHubMs = 0;
    const lastRunAfterMs = await stream(SECONDS);
    const after = await probes();
    const [{ runCount, errorCount }, events] = [await stats(), await eventCount()];
    const hot = Math.ceil(published / HOT_ONE_IN);
    if (runCount !== published || errorCount > 0 || events !== hot)
      throw new Error(
        `${published} reports, ${hot} hot, gave ${runCount} runs, ${errorCount} errors, ${events} events`,
      );

    const waits = await waitsSince(app, startedAt);
    const per1000 = (instance: number, name: string) =>
      Math.round(((after[instance][name] - before[instance][name]) * 1000) / (SECONDS * PER_SECOND));
    return {
      reportsPerSecond: PER_SECOND,
      eventsMeasured: waits.length,
      p50Ms: waits[waits.length >> 1],
      p99Ms: waits[Math.ceil(waits.length * 0.99) - 1],
      targetP99Ms: 2000,
      longestInHubMs,
      lastRunAfterMs,
      triggerStorageCallsPer1000: per1000(0, 'storageCalls'),
      workerStorageCallsPer1000: per1000(1, 'storageCalls'),
      triggerCpuMsPer1000: per1000(0, 'cpuMs'),
      workerCpuMsPer1000: per1000(1, 'cpuMs'),
      workerPeakMemoryMb: after[1].peakMemoryMb,
    };
  } finally {
    await app.stop();
  }
}

async function setUp(app: Devicecast) {
  const credentials = { email: 'bench@example.com', password: 'Bench-password-1' };
  const { orgId } = succeeded(await app.admin.post('/platform/users', credentials)).body;
  const { token } = succeeded(await app.anonymous.post('/platform/auth/user', credentials)).body;
  const http = app.anonymous.with({ authorization: `Bearer ${token}` });
  const { applicationId } = succeeded(await http.post('/platform/applications', { name: 'Plant' })).body;
  const root = `/platform/applications/${applicationId}`;
  const post = async (path: string, body: object) => succeeded(await http.post(root + path, body)).body;
  const get = async (path: string) => succeeded(await http.get(root + path)).body;

  const attributes = ['temperature', 'sentAt'].map((name) => ({ name, dataType: 'number' }));
  const recipe = await post('/device-recipes', { name: 'Oven', attributes });
  for (const _ of [1, 2]) await post(`/device-recipes/${recipe.id}/bulkCreate`, { count: DEVICES / 2 });
  const latch = {
    latchExpression: '{{data.temperature}} > 80',
    resetExpression: '{{data.temperature}} < 70',
    latchIdTemplate: '{{deviceId}}',
  };
  const event = {
    levelTemplate: 'warning',
    subjectTemplate: 'Hot at {{data.sentAt}}',
    deviceIdTemplate: '{{deviceId}}',
  };
  const flow = await post('/flows', {
    name: 'Over-temperature',
    triggers: [{ type: 'deviceTag', key: 'DeviceRecipe/Oven', outputIds: [['valid']] }],
    nodes: [
      {
        id: 'valid',
        type: 'ConditionalNode',
        config: { expression: '{{data.temperature}} > -40' },
        outputIds: [[], ['latch']],
      },
      { id: 'latch', type: 'LatchNode', config: latch, outputIds: [[], ['event']] },
      { id: 'event', type: 'CreateEventNode', config: event },
    ],
  });
  return {
    home: { orgId, applicationId },
    deviceIds: (await get(`/devices?perPage=${DEVICES}`)).items.map(({ id }) => id),
    stats: async () => (await get(`/flows/${flow.id}`)).stats,
    eventCount: async () => (await get('/events')).totalCount,
  };
}

async function waitsSince(app: Devicecast, since: number): Promise<number[]> {
  const { STORAGE_CONNECTION_STRING: storage } = app.runtime.settings;
  const table = TableClient.fromConnectionString(storage, 'devicecastplatformevents', {
    allowInsecureConnection: true,
  });
  const waits = [];
  for await (const { json, timestamp } of table.listEntities<{ json?: string }>()) {
    const sentAt = Number(/Hot at (\d+)/.exec(json ?? '')?.[1]);
    if (sentAt >= since) waits.push(Date.parse(timestamp) - sentAt);
  }
  return waits.sort((a, b) => a - b);
}

function publish(app: Devicecast, home, deviceId: string, index: number): void {
  const time = Date.now();
  const values = { temperature: index % HOT_ONE_IN === 0 ? 90 : 20 + (index % 100) / 10, sentAt: time };
  const cause = { source: { sourceType: 'device', sourceId: deviceId, sourceName: 'Oven' } };
  app.runtime.eventHub.publish({
    partitionKey: deviceId,
    body: Buffer.from(JSON.stringify(values)),
    properties: {
      ...STATE_PROPERTIES,
      'iothub-connection-device-id': deviceId,
      'iothub-creation-time-utc': new Date(time).toISOString(),
      ...attachNote({ kind: 'state', id: `report-${index}`, home, cause, time }),
      ...setAside({ time, values: {} }),
    },
  });
}
