import { setTimeout as sleep } from 'node:timers/promises';
import { mapConcurrently } from '../../src/support/concurrency.ts';
import { chunk } from '../../src/support/lists.ts';
import { type Devicecast, startDevicecast } from '../support/devicecast.ts';
import { succeeded } from '../support/http.ts';
import { startChild } from './child.ts';
import { deliveriesOf, devicesOf, eventAt, VIEWED_KEYS, type Workload } from './workloads.ts';

const TICK_MS = 5;

export function probeFlags(): string[] {
  const profile = process.env.BENCH_PROFILE
    ? ['--cpu-prof', `--cpu-prof-dir=${process.env.BENCH_PROFILE}`]
    : [];
  return ['--import', new URL('probe.js', import.meta.url).href, ...profile];
}

/** What an instance has used so far. */
export async function readProbe(app: Devicecast, { pid }: { pid: number }) {
  const reports = app.logged('probe').length;
  process.kill(pid, 'SIGUSR2');
  while (app.logged('probe').length === reports) await sleep(TICK_MS);
  return app.logged('probe').at(-1);
}

/** Devicecast on the local runtime, with a workload's sessions subscribed and connected. */
export class Stage {
  private published = 0;
  private readonly viewers = startChild('viewers');

  private constructor(
    readonly app: Devicecast,
    private readonly workload: Workload,
  ) {}

  static async run<Result>(
    workload: Workload,
    settings,
    measure: (stage: Stage) => Promise<Result>,
  ): Promise<Result> {
    const stage = new Stage(await startDevicecast({ settings, nodeFlags: probeFlags() }), workload);
    try {
      await stage.seatViewers();
      return await measure(stage);
    } finally {
      await stage.viewers.stop();
      await stage.app.stop();
    }
  }

  /** Loads the workload's events into the hub, and times their way to the last viewer and checkpoint. */
  async drain() {
    const { pumps } = this.app.runtime.host;
    for (const pump of pumps) pump.pause();
    this.publishUpTo(this.published + this.workload.events);
    return this.counting(async () => {
      for (const pump of pumps) pump.resume();
      await this.app.drained();
    });
  }

  /** Publishes at a steady rate, and measures each message's time from the hub to its viewer. */
  async stream(eventsPerSecond: number, seconds: number) {
    await this.viewers.call('recordLatencies');
    return this.counting(async () => {
      const [first, startedAt, total] = [this.published, Date.now(), eventsPerSecond * seconds];
      while (this.published < first + total) {
        await sleep(TICK_MS);
        this.publishUpTo(
          first + Math.min(total, Math.floor(((Date.now() - startedAt) * eventsPerSecond) / 1000)),
        );
      }
      await this.app.drained();
    });
  }

  private async counting(work: () => Promise<void>) {
    const before = await this.counts();
    const startedAt = Date.now();
    await work();
    const doneAt = Date.now();
    const { lastAt, p50Ms, p99Ms } = await this.viewers.call(
      'receive',
      deliveriesOf({ ...this.workload, events: this.published }),
    );
    const after = await this.counts();
    const [storageCalls, sends, outboundBytes, units, cpuMs] = [
      'storageCalls',
      'sends',
      'outboundBytes',
      'units',
      'cpuMs',
    ].map((name) => after[name] - before[name]);
    const seconds = (Math.max(doneAt, lastAt) - startedAt) / 1000;
    return {
      seconds,
      storageCalls,
      sends,
      outboundBytes,
      units,
      cpuMs,
      peakMemoryMb: after.peakMemoryMb,
      p50Ms,
      p99Ms,
    };
  }

  async counts() {
    const { host, webPubSub } = this.app.runtime;
    return { ...(await readProbe(this.app, host.triggerInstances[0])), ...webPubSub.hub.counts };
  }

  private publishUpTo(end: number): void {
    for (; this.published < end; this.published++) {
      const { deviceId, body } = eventAt(this.published, this.workload);
      this.app.sendTelemetry(deviceId, body, {
        systemProperties: { 'iothub-enqueuedtime': new Date().toISOString() },
      });
    }
  }

  private async seatViewers(): Promise<void> {
    const { app, workload } = this;
    const sessions = await mapConcurrently(
      Array(workload.sessions).keys(),
      16,
      async () => succeeded(await app.admin.post(`/session?frames=${workload.frames ?? 'compact'}`)).body,
    );
    await this.viewers.call(
      'connectToDevicecast',
      workload,
      sessions.map(({ url }) => url),
    );
    const grants = sessions.flatMap(({ sessionId }, session) =>
      devicesOf(session, workload).flatMap((deviceId) =>
        VIEWED_KEYS.map((telemetryKey) => ({
          sessionId,
          deviceId,
          type: 'telemetry',
          telemetryKey,
          subscribe: true,
        })),
      ),
    );
    for (const some of chunk(grants, 1000)) succeeded(await app.admin.put('/grants/batch', some));
  }
}
