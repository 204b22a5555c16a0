import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Revisions } from '../../../live/sessions/change-marker.ts';
import { finishAll, mapConcurrently } from '../../../support/concurrency.ts';
import { groupBy } from '../../../support/lists.ts';
import { describeError } from '../../../support/log.ts';
import { bytesOf } from '../../../support/units.ts';
import type { DeviceActivity } from '../../activity.ts';
import type { Cause } from '../../base/cause.ts';
import type { Home } from '../../base/home.ts';
import type { DeviceCache } from '../../devices/device-cache.ts';
import type { PlatformBase } from '../../platform-base.ts';
import { type FlowAddress, MAX_RUN_BYTES, type QueuedRun } from '../queue/queued-run.ts';
import { BACKLOG_FULL, type RunQueue } from '../queue/run-queue.ts';
import type { RunError } from '../run-context.ts';
import { deviceRuns } from './device-runs.ts';
import { eventRuns, rowRuns } from './resource-triggers.ts';
import { Silences } from './silences.ts';
import { Timers } from './timers.ts';
import type { IndexedFlow, TriggerIndex } from './trigger-index.ts';
import { addresseeOf, type TriggerSet } from './trigger-set.ts';

const AT_ONCE = 16;
/** A little under the lease, as ticks are not exact. */
const UNATTENDED_EVERY_MS = 9000;
/** A look at silences that takes longer goes on by itself, as the next tick waits for this one. */
const SILENCES_BUDGET_MS = 1000;

export interface Failure {
  address: FlowAddress;
  /** Its id is the failed run's. */
  cause: Cause;
  error: RunError;
  payload: unknown;
}

export interface FlowRuns {
  address: FlowAddress;
  runs: QueuedRun[];
}

/** Turns what happens in an application into queued runs. */
export class Dispatcher {
  readonly silences: Silences;
  private readonly timers: Timers;
  /** A webhook call is announced as an event first, and the two share one read of the change marker. */
  private readonly flowsSeenBy = new WeakMap<Cause, IndexedFlow[]>();
  private unattendedSoughtAt = 0;

  constructor(
    private readonly platform: PlatformBase & { deviceCache: DeviceCache },
    private readonly index: TriggerIndex,
    private readonly queue: RunQueue,
  ) {
    const { live, activity, deviceCache } = platform;
    this.silences = new Silences(live.store, deviceCache, queue);
    this.timers = new Timers(queue, live.settings.PLATFORM_TICK_SECONDS * 1000);
    activity.devices.listen((activities, revisions) => this.onDevices(activities, revisions));
    activity.events.listen((changes) => this.onChanges(changes, eventRuns));
    activity.rows.listen((changes) => this.onChanges(changes, rowRuns));
  }

  /** Gives the flows that took the call. */
  async onWebhook(home: Home, cause: Cause, data: object): Promise<FlowAddress[]> {
    const triggerId = cause.source.sourceId;
    const occurrence = { id: randomUUID(), cause, triggeredAt: Date.now(), triggerId, fields: { data } };
    const flows = this.flowsSeenBy.get(cause) ?? (await this.index.flowsOf(home.applicationId));
    const matched = runsOf(flows, ({ triggers }) =>
      triggers.find('webhook', triggerId).map((trigger) => triggers.runOf(trigger, occurrence)),
    );
    const accepted = await this.add(matched);
    if (matched.length > 0 && accepted.length === 0) throw BACKLOG_FULL;
    return accepted;
  }

  /** Gives the flows that had room. */
  async add(all: FlowRuns[]): Promise<FlowAddress[]> {
    const added = await mapConcurrently(all, AT_ONCE, async ({ address, runs }) =>
      (await this.queue.add(address, runs)) ? [address] : [],
    );
    return added.flat();
  }

  /** An application whose turn fails keeps no other from its own. */
  async tick(): Promise<void> {
    const revisions = await this.index.revisions();
    const now = Date.now();
    const flowIds: string[] = [];
    const failures: unknown[] = [];
    const budgetSpent = sleep(SILENCES_BUDGET_MS, undefined, { ref: false });
    await mapConcurrently(await this.index.applicationIds(revisions), AT_ONCE, async (applicationId) => {
      try {
        const flows = await this.index.flowsOf(applicationId, revisions);
        flowIds.push(...flows.map(({ address }) => address.flowId));
        const look = this.silences.queueDue(applicationId, flows, revisions, now).catch((error: unknown) => {
          const { log } = this.platform.live;
          log.write('error', 'silences could not be checked', { applicationId, ...describeError(error) });
        });
        await finishAll([
          mapConcurrently(flows, AT_ONCE, (flow) => this.timers.queueDue(flow, now)),
          Promise.race([look, budgetSpent]),
        ]);
      } catch (error) {
        failures.push(error);
      }
    });
    if (now - this.unattendedSoughtAt >= UNATTENDED_EVERY_MS) {
      await this.queue.callForUnattended(flowIds);
      this.unattendedSoughtAt = now;
    }
    if (failures.length > 0) throw failures[0];
  }

  private async onDevices(activities: DeviceActivity[], revisions: Revisions): Promise<void> {
    const groups = groupBy(activities, ({ home, place }) => `${home.applicationId}:${place.stream}`);
    await mapConcurrently(groups.values(), AT_ONCE, async (group) => {
      const { home, place } = group[0] as DeviceActivity;
      const flows = await this.index.flowsOf(home.applicationId, revisions);
      if (flows.length === 0) return;
      const ids = new Set(group.map(({ deviceId }) => deviceId));
      const found = await this.platform.deviceCache.some(home.applicationId, ids, revisions);
      const devices = new Map([...found].map(([id, device]) => [id, addresseeOf(device)]));
      const queueRuns = async (): Promise<void> => {
        for await (const slice of deviceRuns(flows, group, devices))
          await mapConcurrently(slice, AT_ONCE, ([{ address }, runs]) =>
            this.queue.addInOrder(address, place.stream, runs),
          );
      };
      await finishAll([queueRuns(), this.silences.note(flows, group, devices)]);
    });
  }

  private async onChanges<Change extends { home: Home; cause: Cause }>(
    changes: Change[],
    runsFor: (triggers: TriggerSet, change: Change) => QueuedRun[],
  ): Promise<void> {
    for (const [applicationId, group] of groupBy(changes, ({ home }) => home.applicationId)) {
      const flows = await this.index.flowsOf(applicationId);
      for (const { cause } of group) this.flowsSeenBy.set(cause, flows);
      await this.add(runsOf(flows, ({ triggers }) => group.flatMap((change) => runsFor(triggers, change))));
    }
  }
}

/** The runs of the `flowError` triggers that hear of a failure. */
export function errorRuns(flows: IndexedFlow[], { address, cause, error, payload }: Failure): FlowRuns[] {
  const errorInfo = { nodeId: error.nodeId, error: { type: error.name, message: error.message } };
  return runsOf(flows, ({ address: { flowId }, triggers }) =>
    triggers
      .ofType('flowError')
      .filter(({ config: { scope = 'local' } }) => scope !== 'local' || flowId === address.flowId)
      .map((trigger) => {
        const fits = bytesOf(payload ?? null) < MAX_RUN_BYTES / 2;
        const fields = { data: { errorInfo, erroredPayload: fits ? payload : undefined } };
        const occurrence = { id: `error:${cause.id}`, cause, triggeredAt: Date.now(), fields };
        return triggers.runOf(trigger, { ...occurrence, triggerId: address.flowId });
      }),
  );
}

function runsOf(flows: IndexedFlow[], match: (flow: IndexedFlow) => QueuedRun[]): FlowRuns[] {
  return flows
    .map((flow) => ({ address: flow.address, runs: match(flow) }))
    .filter(({ runs }) => runs.length > 0);
}
