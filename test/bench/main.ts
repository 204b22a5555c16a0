import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { startDevicecast } from '../support/devicecast.ts';
import { rowsOf, startBareSdk, startRelay } from './baselines.ts';
import { fleetPage, fleetRouting } from './fleet-page.ts';
import { Stage } from './stage.ts';
import { besideSocketless, outsizedEvents } from './stress.ts';
import { besideWorkflows, workflows } from './workflows.ts';
import { deliveriesOf, tenfold, WORKLOADS, type Workload } from './workloads.ts';

const SENDS_PER_UNIT = 180;
const SOCKETS_PER_UNIT = 1000;
/** What the template deploys. */
const ONE_UNIT = { MAX_SENDS_PER_SECOND: SENDS_PER_UNIT, BATCH_INTERVAL: 500 };
const RUNS = 3;
const TARGETS = { wall: 12, fleet: 1, sparse: 0.85 };

type Measured = Awaited<ReturnType<Stage['drain']>>;

const round = (number: number) => Number(number.toPrecision(3));
const medianBy = <T>(items: T[], value: (item: T) => number) =>
  items.toSorted((a, b) => value(a) - value(b))[items.length >> 1];

function figuresOf(workload: Workload, measured: Measured) {
  const { seconds, sends } = measured;
  const per1000 = (count: number) => round((count * 1000) / workload.events);
  return {
    ...workload,
    seconds: round(seconds),
    eventsPerSecond: round(workload.events / seconds),
    deliveriesPerSecond: round(deliveriesOf(workload) / seconds),
    storageOperationsPer1000Events: per1000(measured.storageCalls),
    webPubSubCallsPer1000Events: per1000(sends),
    bytesPerDelivery: round(measured.outboundBytes / deliveriesOf(workload)),
    billedMessagesPer1000Events: per1000(measured.outboundBytes / 2048),
    roundedUpMessagesPer1000Events: per1000(measured.units),
    triggerCpuMsPer1000Events: per1000(measured.cpuMs),
    unitsNeeded: Math.ceil(Math.max(sends / seconds / SENDS_PER_UNIT, workload.sessions / SOCKETS_PER_UNIT)),
    triggerPeakMemoryMb: measured.peakMemoryMb,
  };
}

/** Each side drains once untimed. Then they take turns, so that both meet the same machine. */
function compare(name: keyof typeof WORKLOADS, workload = WORKLOADS[name], runCount = RUNS) {
  return Stage.run(workload, {}, async (stage) => {
    await stage.drain();
    const storage = stage.app.runtime.settings.STORAGE_CONNECTION_STRING;
    const baseline = name === 'sparse' ? await startBareSdk(workload, storage) : await startRelay(workload);
    try {
      await baseline.time();
      const runs = [];
      for (let run = 0; run < runCount; run++) {
        const measured = await stage.drain();
        const baselineSeconds = await baseline.time();
        runs.push({ measured, baselineSeconds, ratio: round(baselineSeconds / measured.seconds) });
      }
      const { measured, baselineSeconds, ratio } = medianBy(runs, (run) => run.ratio);
      return {
        ratio,
        ...(workload === WORKLOADS[name] && { target: TARGETS[name] }),
        ratioOfEachRun: runs.map((run) => run.ratio),
        baselineSeconds: round(baselineSeconds),
        rowsWritten: rowsOf(workload).length,
        ...figuresOf(workload, { ...measured, peakMemoryMb: runs.at(-1).measured.peakMemoryMb }),
        faultsLogged: [...new Set(stage.app.logged('retrying').map(({ error }) => error))],
      };
    } finally {
      await baseline.stop();
    }
  });
}

/** The drain of `fleet` with these settings, against the same without. Two apps take turns. */
function fleetWith(settings, target: number) {
  return Stage.run(WORKLOADS.fleet, {}, (without) =>
    Stage.run(WORKLOADS.fleet, settings, async (stage) => {
      const runs = [];
      for (let run = -1; run < RUNS; run++) {
        const [plain, measured] = [await without.drain(), await stage.drain()];
        if (run >= 0) runs.push({ measured, ratio: round(plain.seconds / measured.seconds) });
      }
      const { measured, ratio } = medianBy(runs, (run) => run.ratio);
      const ratioOfEachRun = runs.map((run) => run.ratio);
      return { ratio, target, ratioOfEachRun, ...figuresOf(WORKLOADS.fleet, measured) };
    }),
  );
}

function steady(eventsPerSecond: number, seconds: number, settings = {}, workload = WORKLOADS.fleet) {
  return Stage.run({ ...workload, events: workload.devices * 10 }, settings, async (stage) => {
    await stage.drain();
    const measured = await stage.stream(eventsPerSecond, seconds);
    const { p50Ms, p99Ms } = measured;
    const figures = figuresOf({ ...workload, events: eventsPerSecond * seconds }, measured);
    return { p50Ms, p99Ms, sendsPerSecond: round(measured.sends / measured.seconds), ...figures };
  });
}

/** An instance's start, alone on the machine: importing the app, and its first request, which loads two SDKs. */
async function load() {
  const app = await startDevicecast({ manualTimers: true });
  const [instance] = app.runtime.host.httpInstances;
  const runs = [];
  for (let run = 0; run < 5; run++) {
    await instance.kill();
    const { loadMs } = await instance.loaded();
    const startedAt = performance.now();
    await app.anonymous.get('/status');
    runs.push({ loadMs: round(loadMs), firstRequestMs: round(performance.now() - startedAt) });
  }
  await app.stop();
  return medianBy(runs, ({ loadMs }) => loadMs);
}

const SECTIONS = {
  wall: () => compare('wall'),
  fleet: () => compare('fleet'),
  sparse: () => compare('sparse'),
  fleetWithHistory: () => fleetWith({ HISTORY_DAYS: 1 }, 0.5),
  fleetWithFormats: () => fleetWith({ MESSAGE_FORMATS: 'all' }, 0.85),
  latencyOnOneUnit: () => steady(1000, 20, ONE_UNIT),
  latencyOfPlainFrames: () => steady(1000, 20, ONE_UNIT, { ...WORKLOADS.fleet, frames: 'plain' }),
  wallOfPlainFrames: () => steady(100, 10, ONE_UNIT, { ...WORKLOADS.wall, frames: 'plain' }),
  wallOnOneUnit: () => steady(100, 10, ONE_UNIT, WORKLOADS.wall),
  latency: () => steady(1000, 20),
  besideSocketless: () => besideSocketless(ONE_UNIT),
  outsizedEvents,
  fleetPage,
  fleetRouting,
  trickle: () => steady(10, 20, ONE_UNIT, { devices: 100, sessions: 20, events: 0 }),
  workflows: () => workflows(ONE_UNIT),
  besideWorkflows: () => besideWorkflows(ONE_UNIT),
  load,
};

/** Apart, because Azurite takes many minutes over tables of this size. */
const TENFOLD = {
  wallTenfold: () => compare('wall', tenfold(WORKLOADS.wall), 1),
  fleetTenfold: () => compare('fleet', tenfold(WORKLOADS.fleet), 1),
  sparseTenfold: () => compare('sparse', tenfold(WORKLOADS.sparse), 1),
  latencyTenfold: () => steady(1000, 20, {}, tenfold(WORKLOADS.fleet)),
};

const { values: flags } = parseArgs({
  options: { json: { type: 'boolean' }, tenfold: { type: 'boolean' }, only: { type: 'string' } },
});
const sections = { ...SECTIONS, ...TENFOLD };
const names = flags.only?.split(',') ?? Object.keys(flags.tenfold ? TENFOLD : SECTIONS);
if (names.some((name) => !Object.hasOwn(sections, name)))
  throw new Error(`--only takes some of ${Object.keys(sections)}`);

const results = { machine: { node: process.version, cores: availableParallelism(), cpu: cpus()[0]?.model } };
for (const name of names) {
  results[name] = await sections[name]();
  if (flags.json) continue;
  console.log(`\n${name}`);
  for (const [figure, value] of Object.entries(results[name])) console.log(`  ${figure.padEnd(32)}${value}`);
}
if (flags.json) console.log(JSON.stringify(results, null, 2));
