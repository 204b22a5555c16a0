import { append, groupBy } from '../../../support/lists.ts';
import { bytesOf } from '../../../support/units.ts';
import type { ConnectionActivity, DeviceActivity, StateActivity } from '../../activity.ts';
import { iso } from '../../base/times.ts';
import { failingWith, type QueuedRun } from '../queue/queued-run.ts';
import type { PlacedRun } from '../queue/run-queue.ts';
import type { RunError } from '../run-context.ts';
import type { TriggerConfig } from './trigger.ts';
import type { IndexedFlow } from './trigger-index.ts';
import type { Addressee, Occurrence, TriggerSet } from './trigger-set.ts';

/** Each run is a copy in a backlog, and the partition's next batch waits until they are written. */
const PER_ACTIVITY = { runs: 200, megabytes: 2 };
/** A full batch could otherwise hold a million runs in memory, and the event loop while they are made. */
const RUNS_PER_SLICE = 20_000;
const TOO_MANY_RUNS: RunError = {
  name: 'TooManyRuns',
  message: `One report or connection change is limited to ${PER_ACTIVITY.runs} runs and ${PER_ACTIVITY.megabytes} MB of payloads, over all of the application's workflows`,
};

/** A trigger that has fired. Its run is made only if there is room for it. */
type Match = () => QueuedRun;

/** The runs that one stream's activity gives each of an application's flows, in order, a slice at a time. */
export async function* deviceRuns(
  flows: IndexedFlow[],
  activities: DeviceActivity[],
  devices: Map<string, Addressee>,
): AsyncIterable<Map<IndexedFlow, PlacedRun[]>> {
  let placed = new Map<IndexedFlow, PlacedRun[]>();
  let count = 0;
  const inArrays = activities.filter((each): each is StateActivity => each.kind === 'state' && !!each.batch);
  const arrays = groupBy(inArrays, ({ batch }) => batch?.id);
  for (const [index, activity] of activities.entries()) {
    // Only between events, as the runs of one are numbered together.
    if (count >= RUNS_PER_SLICE && activity.place.seq !== activities[index - 1]?.place.seq) {
      yield placed;
      placed = new Map();
      count = 0;
    }
    const device = devices.get(activity.deviceId);
    if (!device) continue;
    const version = activity.kind === 'state' ? activity.flowVersion : undefined;
    const allowance = new Allowance();
    for (const flow of flows) {
      const triggers = version === undefined ? flow.triggers : await flow.triggersOf(version);
      const matches =
        activity.kind === 'state'
          ? stateMatches(triggers, activity, arrays.get(activity.batch?.id) ?? [], device)
          : connectionMatches(triggers, activity, device);
      for (const run of allowance.take(matches)) {
        // Work that is repeated may publish its report a second time, at a new place in the stream.
        if (activity.cause.id !== undefined) run.isOnce = true;
        append(placed, flow, { run, seq: activity.place.seq });
        count++;
      }
    }
  }
  yield placed;
}

/** What one activity may still start. */
class Allowance {
  private runs = 0;
  private bytes = 0;

  /** Of one flow. Those that do not fit become a single run that fails, so that its owner hears of it. */
  *take(matches: Match[]): Iterable<QueuedRun> {
    for (const match of matches) {
      const run = match();
      if (this.fits(run)) yield run;
      else return yield failingWith(TOO_MANY_RUNS, { ...run, part: undefined });
    }
  }

  private fits(run: QueuedRun): boolean {
    const maxBytes = PER_ACTIVITY.megabytes * 2 ** 20;
    if (++this.runs > PER_ACTIVITY.runs || this.bytes > maxBytes) return false;
    // Most reports start one run, which has a limit of its own and is not measured twice.
    if (this.runs > 1) this.bytes += bytesOf(run);
    return this.bytes <= maxBytes;
  }
}

/** `array` is what this batch has of the array that the report came in. */
function stateMatches(
  triggers: TriggerSet,
  report: StateActivity,
  array: StateActivity[],
  device: Addressee,
): Match[] {
  const { data, meta, batch } = report;
  const matches: Match[] = [];
  const ofArray: Match[] = [];
  for (const trigger of triggers.forDevice('', device)) {
    const { triggerOn, batchBehavior } = trigger.config;
    if (triggerOn === (batch ? 'individual' : 'batch')) continue;
    if (!batch || batchBehavior !== 'once') {
      if (passes(report, trigger.config))
        matches.push(() => triggers.runOf(trigger, occurrenceOf(report, device, { data, meta })));
    } else if (report === array.at(-1)) {
      ofArray.push(() => {
        const reports = array.map((each) => ({ time: iso(each.time), data: each.data, meta: each.meta }));
        const run = triggers.runOf(trigger, occurrenceOf(report, device, { data: reports }));
        const from = array[0]?.batch?.index ?? 0;
        const isLast = batch.index === batch.size - 1;
        return { ...run, time: undefined, part: { arrayId: triggers.idOf(trigger, batch.id), from, isLast } };
      });
    }
  }
  // Those come last, as a replay may cut the array elsewhere, which must not move the others' marks.
  return matches.concat(ofArray);
}

function passes({ data, time, arrivedAt }: StateActivity, config: TriggerConfig): boolean {
  const { attributeWhitelist: wanted = [], attributeBlacklist: ignored = [], maxAge, allowInvalid } = config;
  const names = Object.keys(data);
  if (maxAge && arrivedAt - time > maxAge * 1000) return false;
  if (wanted.length > 0 && !names.some((name) => wanted.includes(name))) return false;
  if (ignored.length > 0 && names.every((name) => ignored.includes(name))) return false;
  return names.length > 0 || allowInvalid === true;
}

function connectionMatches(triggers: TriggerSet, change: ConnectionActivity, device: Addressee): Match[] {
  const { connectedAt, ...details } = change.details;
  const data = { ...details, connectedAt: connectedAt === undefined ? undefined : iso(connectedAt) };
  return triggers
    .forDevice(change.connected ? 'Connect' : 'Disconnect', device)
    .map((trigger) => () => triggers.runOf(trigger, occurrenceOf(change, device, { data })));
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
