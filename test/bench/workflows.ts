import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { TableClient } from '@azure/data-tables';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { DEVICES, HOT_ONE_IN, publish, setUpOvens } from './ovens.ts';
import { probeFlags, readProbe } from './stage.ts';

const PER_SECOND = 1000;
const WARM_UP_SECONDS = 5;
const SECONDS = 20;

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
    const { home, deviceIds, get, addFlow } = await setUpOvens(app);
    const flow = await addFlow(overTemperature());
    const stats = async () => (await get(`/flows/${flow.id}`)).stats;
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
    const [{ runCount, errorCount }, events] = [await stats(), (await get('/events')).totalCount];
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

/** A stranger's wait for live data, while another tenant's workflows each get 100 reports a second. */
export async function besideWorkflows(settings) {
  const app = await startDevicecast({ settings: { ...settings, PLATFORM_ENABLED: true } });
  let reports: NodeJS.Timeout;
  try {
    const { home, deviceIds, addFlow } = await setUpOvens(app);
    const stranger = await (await (await app.openViewer('compact')).watch('other')).settle();
    let published = 0;
    const measure = async (name: string) => {
      reports = setInterval(() => publish(app, home, deviceIds[published % DEVICES], published++), 10);
      await sleep(2000);
      const waits = [];
      for (let round = 0; round < 21; round++) {
        const startedAt = Date.now();
        app.sendTelemetry('other', { round });
        await once(stranger.socket, 'message');
        waits.push(Date.now() - startedAt);
        await sleep(250);
      }
      clearInterval(reports);
      await app.drained();
      return {
        [`${name}MedianMs`]: waits.toSorted((a, b) => a - b)[10],
        [`${name}LongestMs`]: Math.max(...waits),
      };
    };
    const none = await measure('none');
    await addFlow([{ id: 'wait', type: 'DelayNode', config: { delay: '59' } }]);
    await addFlow([
      {
        id: 'fail',
        type: 'CreateEventNode',
        config: { levelTemplate: 'info', subjectTemplate: '{{data.absent}}' },
      },
    ]);
    const slowAndFailing = await measure('slowAndFailing');
    for (let count = 2; count < 10; count++)
      await addFlow([
        { id: 'valid', type: 'ConditionalNode', config: { expression: '{{data.temperature}} > -40' } },
      ]);
    return { ...none, ...slowAndFailing, ...(await measure('ten')) };
  } finally {
    clearInterval(reports);
    await app.stop();
  }
}

function overTemperature() {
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
  return [
    {
      id: 'valid',
      type: 'ConditionalNode',
      config: { expression: '{{data.temperature}} > -40' },
      outputIds: [[], ['latch']],
    },
    { id: 'latch', type: 'LatchNode', config: latch, outputIds: [[], ['event']] },
    { id: 'event', type: 'CreateEventNode', config: event },
  ];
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
