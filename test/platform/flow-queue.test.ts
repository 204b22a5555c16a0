import fc from 'fast-check';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { newId } from '../../src/identity/ids.ts';
import { LogReader } from '../../src/platform/flows/log/log-reader.ts';
import { Backlogs, sizeOf } from '../../src/platform/flows/queue/backlogs.ts';
import type { QueuedRun } from '../../src/platform/flows/queue/queued-run.ts';
import { EDITS, RunQueue } from '../../src/platform/flows/queue/run-queue.ts';
import { deviceRuns } from '../../src/platform/flows/triggers/device-runs.ts';
import { Dispatcher } from '../../src/platform/flows/triggers/dispatcher.ts';
import { scheduleOf } from '../../src/platform/flows/triggers/schedule.ts';
import { Timers } from '../../src/platform/flows/triggers/timers.ts';
import { TriggerSet } from '../../src/platform/flows/triggers/trigger-set.ts';
import { Checkpoints, LEASE_MS, LeaseLost } from '../../src/platform/flows/worker/checkpoints.ts';
import { Documents } from '../../src/platform/flows/worker/documents.ts';
import { Memory, newMemoryCache } from '../../src/platform/flows/worker/memory.ts';
import { joinReports } from '../../src/platform/flows/worker/report-arrays.ts';
import { Worker } from '../../src/platform/flows/worker/worker.ts';
import { Collection } from '../../src/storage/collection.ts';
import { retry } from '../../src/support/retry.ts';
import { ServiceError } from '../../src/support/service-error.ts';
import { type RunningStore, startStore } from '../support/azurite-store.ts';

let running: RunningStore;
beforeAll(async () => {
  running = await startStore();
});
afterAll(() => running.close());

const DONE = { path: [], pathsCompleted: 1, pathsFailed: 0, debug: [] };
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => from + index);

function runAt(seq: number, more = {}, data: unknown = undefined): QueuedRun {
  const payload = { triggerType: 'deviceId', triggerId: 'd', data };
  return { id: `${seq}`, startIds: [], triggeredAt: 1, hops: 0, payload, mark: [1, seq, 0], ...more };
}

/** One flow on real storage. Each worker is as on an instance of its own. */
function newFlow(limits?, store = running.store) {
  const address = { home: { orgId: newId(), applicationId: newId() }, flowId: newId() };
  const { flowId } = address;
  const [backlogs, documents] = [new Backlogs(store, limits), new Documents(store)];
  const latest = () => new Checkpoints(store).latest(address);
  return {
    address,
    backlogs,
    latest,
    append: (runs: QueuedRun[]) => backlogs.append(address, 'hub', runs),
    waiting: async () => sizeOf((await backlogs.of(flowId))[0]),
    log: async () => new LogReader(documents, flowId, (await latest()).changes),
    endLease: () =>
      new Collection<any>(store, 'platformflowcheckpoints').update(
        address.home.applicationId,
        flowId,
        (stored) => stored && { ...stored, heldUntil: 0 },
      ),
    async work(run, { refresh = async () => true, allowance = 2 ** 25 } = {}) {
      const checkpoints = new Checkpoints(store);
      const checkpoint = await checkpoints.claim(address);
      if (!checkpoint) return 'held';
      const snapshot = await checkpoints.snapshotOf(flowId, checkpoint);
      const memory = new Memory(documents, flowId, newMemoryCache(), '', checkpoint.commit, snapshot.changes);
      const runner = { refresh, run, reply: undefined };
      const parts = { address, backlogs, checkpoints, memory, runner, metrics: { retry() {} } as any };
      return new Worker({ ...parts, allowance: () => allowance }, checkpoint, snapshot).work(0);
    },
    async drain(run) {
      while ((await this.work(run)) === 'more');
    },
  };
}

test('however a replay cuts its batches, each run is taken once and in order', async () => {
  const batches = fc.array(fc.record({ back: fc.nat(6), size: fc.integer({ min: 1, max: 9 }) }), {
    minLength: 4,
    maxLength: 8,
  });
  const property = fc.asyncProperty(batches, async (cuts) => {
    const flow = newFlow();
    const taken = [];
    let end = 0;
    for (const { back, size } of cuts) {
      const from = Math.max(0, end - back);
      // Large enough to fill pages.
      await flow.append(
        range(from, from + size).map((seq) => runAt(seq, { orderKey: 'd' }, 'x'.repeat(30_000))),
      );
      end = Math.max(end, from + size);
    }
    await flow.drain(async ({ id }) => void taken.push(Number(id)));
    expect(taken).toEqual(range(0, end));
    expect(await flow.waiting()).toBe(0);
  });
  await fc.assert(property, { seed: 18, numRuns: 4 });
});

test('a hub that was made anew is not taken for a replay', async () => {
  const flow = newFlow();
  await flow.append([runAt(900)]);
  for (const _ of [1, 2]) await flow.append([runAt(0, { mark: [2, 0, 0] }), runAt(0, { mark: [2, 0, 1] })]);
  expect(await flow.waiting()).toBe(3);
});

test('a full backlog refuses runs, says how many, and takes more once it has room', async () => {
  const flow = newFlow({ runs: 5, megabytes: 1 });
  expect(await flow.append(range(0, 4).map((seq) => runAt(seq)))).toEqual({ refused: 0, needsWorker: true });
  expect(await flow.append(range(4, 7).map((seq) => runAt(seq)))).toEqual({ refused: 3, needsWorker: false });
  await flow.drain(async () => DONE);
  const errors = await (await flow.log()).errors({ since: 0, until: Date.now() }, 9, 'desc');
  expect(errors).toMatchObject([
    { error: { name: 'BacklogFull', message: expect.stringContaining('3 runs') } },
  ]);
  const large = range(7, 10).map((seq) => runAt(seq, {}, 'x'.repeat(500_000)));
  expect(await flow.append(large)).toEqual({ refused: 1, needsWorker: true });
});

test('once a backlog is full, the rest of a batch is refused in one write', async () => {
  let writes = 0;
  const counting = Object.create(running.store);
  counting.write = (partition, all) => {
    writes += all.length;
    return running.store.write(partition, all);
  };
  const flow = newFlow({ runs: 0, megabytes: 1 }, counting);
  const large = range(0, 20).map((seq) => runAt(seq, {}, 'x'.repeat(300_000)));
  expect([(await flow.append(large)).refused, writes]).toEqual([20, 2]);
});

test('writes whose answers are lost neither lose a run nor count one twice', async () => {
  let writes = 0;
  const losing = Object.create(running.store);
  losing.write = async (partition, all) => {
    const results = await running.store.write(partition, all);
    if (all.length === 0 || ++writes % 3 !== 0) return results;
    // The adapter gives up, or sends the write again and has its condition refused.
    if (writes % 2 === 0) throw new ServiceError('Storage', 'no answer');
    return running.store.write(partition, all);
  };
  const flow = newFlow(undefined, losing);
  const again = (step) => retry(step, () => {});
  for (const from of range(0, 6)) {
    const runs = range(from * 3, from * 3 + 3).map((seq) =>
      runAt(seq, { orderKey: 'd' }, 'x'.repeat(30_000)),
    );
    await again(() => flow.append(runs));
  }
  const acts = [];
  const run = async ({ id }, steps) => {
    const n = await steps.step('1').remember('n', (value = 0) => ({ value: value + 1, result: value }));
    await steps.step('2').act(async () => acts.push([Number(id), n]));
    return DONE;
  };
  await again(() => flow.endLease().then(() => flow.drain(run)));
  expect(acts).toEqual(range(0, 18).map((n) => [n, n]));
  expect(await (await flow.log()).metrics({ since: 0, until: Date.now() }, 2 ** 50)).toMatchObject([
    { runCount: 18 },
  ]);
});

test('runs that remember faster than storage takes it wait, so the checkpoint stays small', async () => {
  let largest = 0;
  const watching = Object.create(running.store);
  watching.write = (partition, all) => {
    if (partition.collection === 'platformflowcheckpoints')
      for (const { json } of all) largest = Math.max(largest, JSON.parse(json).parts.length);
    return running.store.write(partition, all);
  };
  const flow = newFlow(undefined, watching);
  await flow.append(range(0, 24).map((seq) => runAt(seq, { orderKey: 'd' })));
  await flow.drain(async ({ id }, steps) => {
    await steps.step('1').remember(id, () => ({ value: 'x'.repeat(280_000), result: 0 }));
    return DONE;
  });
  expect(largest).toBeGreaterThan(0);
  expect(largest).toBeLessThanOrEqual(9);
  expect(await flow.waiting()).toBe(0);
});

test('a worker reads ahead no further than its allowance, and at least a page', async () => {
  const flow = newFlow();
  for (const seq of range(0, 4)) await flow.append([runAt(seq, {}, 'x'.repeat(100_000))]);
  const open = [];
  const run = async (_run, steps) => {
    await steps.step('1').act(async () => open.push((await flow.latest()).cursors.hub.open));
    return DONE;
  };
  while ((await flow.work(run, { allowance: 1 })) === 'more');
  expect(open).toEqual([[0], [1], [2], [3]]);
});

test('a run sees every edit made before it, however little the worker may read ahead', async () => {
  const flow = newFlow();
  for (const n of range(0, 3)) {
    const edits = range(0, 9).map(() => ({ edit: { key: 'k', value: [n, 'x'.repeat(15_000)] } }));
    await flow.backlogs.append(flow.address, EDITS, edits);
  }
  await flow.append([runAt(0)]);
  const seen = [];
  const run = async (_run, steps) => {
    seen.push((await steps.step('1').allStored()).k[0]);
    return DONE;
  };
  while ((await flow.work(run, { allowance: 1 })) === 'more');
  expect(seen).toEqual([2]);
});

test('the lease is renewed during a look that takes long', async () => {
  const flow = newFlow();
  await flow.append([runAt(0)]);
  const isRenewed = async () => 'hub' in (await flow.latest()).cursors;
  const refresh = () => vi.waitUntil(isRenewed, { timeout: LEASE_MS, interval: 250 });
  expect(await flow.work(async () => DONE, { refresh })).toBe('done');
});

test('a worker that has lost its lease can neither act nor count, and its successor repeats no step', async () => {
  const flow = newFlow();
  await flow.append([runAt(0)]);
  const acts = [];
  let resume: () => void;
  const stalled = new Promise<void>((resolve) => {
    resume = resolve;
  });
  const increment = (value = 0) => ({ value: value + 1, result: value + 1 });
  const runner = (name: string, pause?: Promise<void>) => async (_run, steps) => {
    // Makes a checkpoint of several parts.
    for (const key of ['a', 'b', 'c'])
      await steps.step(key).remember(key, () => ({ value: '€'.repeat(200_000), result: 0 }));
    const first = await steps.step('1').remember('n', increment);
    await steps.step('2').act(async () => acts.push(`${name} ${first}`));
    if (pause) await steps.step('3').act(async () => acts.push('stalls'));
    await pause;
    const second = await steps.step('4').remember('n', increment);
    await steps.step('5').act(async () => acts.push(`${name} ${second}`));
    return DONE;
  };
  const old = flow.work(runner('old', stalled)).catch((error) => error);
  await expect.poll(() => acts).toContain('stalls');
  expect(await flow.work(runner('early'))).toBe('held');
  await expect.poll(() => flow.endLease().then(() => flow.work(runner('new')))).toBe('done');
  resume();
  expect(await old).toBeInstanceOf(LeaseLost);
  expect(acts).toEqual(['old 1', 'stalls', 'new 2']);
  expect(await (await flow.log()).metrics({ since: 0, until: Date.now() }, 60_000)).toMatchObject([
    { runCount: 1 },
  ]);
});

test('an array of reports is joined whole from overlapping parts, and never with a gap', async () => {
  const flow = newFlow();
  const part = (seq, from, data, isLast) =>
    runAt(seq, { orderKey: 'd', part: { arrayId: 'a', from, isLast } }, data);
  await flow.append([part(1, 0, [0, 1], false), part(2, 1, [1, 2], false), part(3, 3, [3], true)]);
  await flow.append([part(4, 0, [0], false), part(5, 2, [2], true)]);
  const joined = [];
  await flow.drain(async (run, steps) => {
    const given = await joinReports(run, run.part, steps);
    joined.push(given?.error?.name ?? given?.payload.data);
  });
  expect(joined).toEqual([undefined, undefined, [0, 1, 2, 3], undefined, 'ReportsMissing']);
});

test('a replay that cuts an array of reports elsewhere repeats no run, and loses none', async () => {
  const triggers = ['once', 'each'].map((batchBehavior) => ({
    type: 'deviceId',
    key: 'd',
    config: { batchBehavior },
    outputIds: [[batchBehavior]],
  }));
  const definition: any = { enabled: true, armedAt: 0, triggers };
  const indexed: any = { triggers: new TriggerSet(definition, definition) };
  const devices = new Map([['d', { id: 'd', tagKeys: [] } as any]]);
  const reports: any[] = range(0, 5).map((index) => ({
    kind: 'state',
    deviceId: 'd',
    time: 1,
    arrivedAt: 1,
    data: { index },
    batch: { id: 'a', index, size: 5 },
    cause: { source: {} },
    place: { seq: index },
  }));
  const flow = newFlow();
  const queue = new RunQueue({ live: { store: running.store } } as any);
  for (const cut of ['0-2', '0-1', '1-4', '0-3', '3-5', '0-5']) {
    const batch = reports.slice(...cut.split('-').map(Number));
    for await (const slice of deviceRuns([indexed], batch, devices))
      await queue.addInOrder(flow.address, 'hub', slice.get(indexed));
  }
  const ran = [];
  await flow.drain(async (run, steps) => {
    const given = run.part ? await joinReports(run, run.part, steps) : run;
    if (given) ran.push(given.error ?? given.payload.data);
  });
  expect(ran).toMatchObject([...reports.map(({ data }) => data), reports.map(({ data }) => ({ data }))]);
});

test("a slow look at one application's silences holds up no tick, and is not begun twice", async () => {
  const { address } = newFlow();
  const triggers = [{ type: 'deviceTagInactivity', key: '/', config: { seconds: 1 }, outputIds: [] }];
  const definition: any = { enabled: true, armedAt: 0, triggers };
  const flows: any = [{ address, triggers: new TriggerSet(definition, definition) }];
  const device = { id: newId(), name: 'Pump', tags: [] };
  const unheard = { listen() {} };
  const platform: any = {
    live: { store: running.store, settings: { PLATFORM_TICK_SECONDS: 15 } },
    activity: { devices: unheard, events: unheard, rows: unheard },
    deviceCache: { some: async () => new Map([[device.id, device]]) },
  };
  const index: any = {
    revisions: async () => ({}),
    applicationIds: async () => [address.home.applicationId],
    flowsOf: async () => flows,
  };
  const add = vi.fn(() => new Promise(() => {}));
  const dispatcher = new Dispatcher(platform, index, { add, addInOrder() {}, callForUnattended() {} } as any);
  const report: any = {
    kind: 'state',
    ...address,
    deviceId: device.id,
    arrivedAt: 1,
    place: { stream: 'hub' },
  };
  await dispatcher.silences.note(
    flows,
    [report],
    new Map([[device.id, { ...device, tagKeys: ['/'] } as any]]),
  );

  await dispatcher.tick();
  await expect.poll(() => add).toHaveBeenCalledOnce();
  await dispatcher.silences.queueDue(address.home.applicationId, flows, {}, Date.now());
  expect(add).toHaveBeenCalledOnce();
});

test('every run is counted, and a flood of uneventful ones leaves room in the log for a failure', async () => {
  const flow = newFlow();
  await flow.append(range(0, 1000).map((seq) => runAt(seq, { orderKey: 'd' })));
  await flow.drain(async ({ id }) =>
    id === '999' ? { ...DONE, error: { name: 'Bad', message: '' } } : DONE,
  );
  const [log, always] = [await flow.log(), { since: 0, until: Date.now() }];
  expect(await log.metrics(always, 2 ** 50)).toMatchObject([{ runCount: 1000 }]);
  const runs = await log.runs(always, 1000, () => true);
  expect(runs[0].runId).toBe('999');
  expect(runs.length).toBeLessThanOrEqual(401);
});

test('a large batch is queued in slices, which never part the runs of one event', async () => {
  const triggers = Array(100).fill({ type: 'deviceId', key: 'd', config: {}, outputIds: [] });
  const flow: any = { enabled: true, armedAt: 0, triggers };
  const indexed: any = { triggers: new TriggerSet(flow, flow) };
  const reports: any[] = range(0, 210).map((index) => ({
    kind: 'state',
    deviceId: 'd',
    data: { index },
    cause: { source: {} },
    place: { seq: Math.floor(index / 3) },
  }));
  const sizes = [];
  for await (const slice of deviceRuns([indexed], reports, new Map([['d', { id: 'd', tagKeys: [] } as any]])))
    sizes.push(slice.get(indexed).length);
  expect(sizes).toEqual([20_100, 900]);
});

test("cron keeps a zone's time of day across a change of the clocks", async () => {
  const next = await scheduleOf({ cron: '30 7 * * mon-fri', tz: 'Europe/Berlin' }, 0);
  const friday = next(Date.parse('2026-03-27T00:00Z'));
  expect([friday, next(friday)]).toEqual(['2026-03-27T06:30Z', '2026-03-30T05:30Z'].map(Date.parse));
});

test.each([
  [{ seconds: 5 }, [0, 15, 30], [5, 10, 15, 20, 25, 30, 35, 40, 45]],
  [{ seconds: 10 }, [0, 600], [10, 600, 610]],
  [{ seconds: 90 }, [0, 75, 105, 120, 1000], [90, 990]],
  [{ cron: '* * * * *' }, [0, 60, 75, 650], [60, 600]],
  [{ cron: '@hourly' }, [0, 4000], []],
])('a timer of %j, looked at on the seconds %j, fires on %j', async (config, ticks, expected) => {
  const armedAt = Date.parse('2026-01-01T00:00Z');
  const flow: any = {
    enabled: true,
    armedAt,
    triggers: [{ type: 'timer', key: 'k', config, outputIds: [] }],
  };
  const fired = [];
  const queue: any = {
    addInOrder: async (_, __, runs) => fired.push(...runs.map(({ seq }) => (seq - armedAt) / 1000)),
  };
  const timers = new Timers(queue, 15_000);
  const indexed: any = { triggers: new TriggerSet(flow, flow) };
  for (const second of ticks) await timers.queueDue(indexed, armedAt + second * 1000);
  expect(fired).toEqual(expected);
});
