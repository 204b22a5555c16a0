import { groupBy } from '../../../support/lists.ts';
import type { ConnectionActivity, DeviceActivity, StateActivity } from '../../activity.ts';
import { iso } from '../../base/times.ts';
import type { QueuedRun } from '../queue/queued-run.ts';
import type { PlacedRun } from '../queue/run-queue.ts';
import type { TriggerConfig } from './trigger.ts';
import type { IndexedFlow } from './trigger-index.ts';
import type { Addressee, Occurrence, TriggerSet } from './trigger-set.ts';

/** The runs that one stream's activity gives one flow, in order. */
export async function deviceRuns(
  flow: IndexedFlow,
  activities: DeviceActivity[],
  devices: Map<string, Addressee>,
): Promise<PlacedRun[]> {
  const placed: PlacedRun[] = [];
  const inArrays = activities.filter((each): each is StateActivity => each.kind === 'state' && !!each.batch);
  const arrays = groupBy(inArrays, ({ batch }) => batch?.id);
  for (const activity of activities) {
    const device = devices.get(activity.deviceId);
    if (!device) continue;
    const version = activity.kind === 'state' ? activity.flowVersion : undefined;
    const triggers = version === undefined ? flow.triggers : await flow.triggersOf(version);
    const runs =
      activity.kind === 'state'
        ? stateRuns(triggers, activity, arrays.get(activity.batch?.id) ?? [], device)
        : connectionRuns(triggers, activity, device);
    for (const run of runs) {
      // Work that is repeated may publish its report a second time, at a new place in the stream.
      if (activity.cause.id !== undefined) run.isOnce = true;
      placed.push({ run, seq: activity.place.seq });
    }
  }
  return placed;
}

/** `array` is what this batch has of the array that the report came in. */
function stateRuns(
  triggers: TriggerSet,
  report: StateActivity,
  array: StateActivity[],
  device: Addressee,
): QueuedRun[] {
  const { data, meta, batch } = report;
  return triggers.forDevice('', device).flatMap((trigger) => {
    const { triggerOn, batchBehavior } = trigger.config;
    if (triggerOn === (batch ? 'individual' : 'batch')) return [];
    if (!batch || batchBehavior !== 'once')
      return passes(report, trigger.config)
        ? triggers.runOf(trigger, occurrenceOf(report, device, { data, meta }))
        : [];
    if (report !== array.at(-1)) return [];
    const reports = array.map((each) => ({ time: iso(each.time), data: each.data, meta: each.meta }));
    const run = triggers.runOf(trigger, occurrenceOf(report, device, { data: reports }));
    const from = array[0]?.batch?.index ?? 0;
    const part = { arrayId: triggers.idOf(trigger, batch.id), from, isLast: batch.index === batch.size - 1 };
    return { ...run, time: undefined, part };
  });
}

function passes({ data, time, arrivedAt }: StateActivity, config: TriggerConfig): boolean {
  const { attributeWhitelist: wanted = [], attributeBlacklist: ignored = [], maxAge, allowInvalid } = config;
  const names = Object.keys(data);
  if (maxAge && arrivedAt - time > maxAge * 1000) return false;
  if (wanted.length > 0 && !names.some((name) => wanted.includes(name))) return false;
  if (ignored.length > 0 && names.every((name) => ignored.includes(name))) return false;
  return names.length > 0 || allowInvalid === true;
}

function connectionRuns(triggers: TriggerSet, change: ConnectionActivity, device: Addressee): QueuedRun[] {
  const { connectedAt, ...details } = change.details;
  const data = { ...details, connectedAt: connectedAt === undefined ? undefined : iso(connectedAt) };
  return triggers
    .forDevice(change.connected ? 'Connect' : 'Disconnect', device)
    .map((trigger) => triggers.runOf(trigger, occurrenceOf(change, device, { data })));
}

function occurrenceOf(
  { id, cause, time, arrivedAt }: DeviceActivity,
  device: Addressee,
  fields: object,
): Occurrence {
  return {
    id,
    cause,
    time,
    triggeredAt: arrivedAt,
    triggerId: device.id,
    orderKey: device.id,
    fields: { ...device.fields, ...fields },
  };
}
