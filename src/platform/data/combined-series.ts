import type { History } from '../../history/history.ts';
import { compute, sampleOf } from '../../history/queries/aggregations.ts';
import { requireRoomForPoint } from '../../history/queries/limits.ts';
import { type Point, QUERY_LIMITS, type SeriesQuery } from '../../history/queries/query.ts';
import { addStatistics, type Statistics } from '../../history/storage/statistics.ts';
import type { Json } from '../../protocol/json.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Period } from '../base/times.ts';
import type { Attribute, Device } from '../devices/device.ts';
import { requirePossibleValue, timeAtValue } from './time-at-value.ts';

const AT_ONCE = 8;

type Member = Pick<Device, 'id' | 'attributes'>;

export interface CombinedQuery extends Period, Pick<SeriesQuery, 'aggregation' | 'resolution' | 'order'> {
  attribute: string;
  /** For `TIMEATVALUE`, whose times are added up. */
  value?: string | number | boolean;
  signal?: AbortSignal;
}

interface Total {
  statistics: Statistics;
  numbers: number[][];
  /** Whose is the first or the last value. */
  sampledFrom: string;
}

/**
 * Aggregates the values of all the devices as if one had reported them, so a mean is of the values and not of
 * the devices' means. Without a resolution there is at most one point, at `since`.
 */
export async function combinedSeries(
  history: History,
  devices: readonly Member[],
  query: CombinedQuery,
): Promise<Point[]> {
  const members = having(query.attribute, devices);
  const { aggregation, attribute, since, until, order } = query;
  if (aggregation === 'NONE') {
    if (members.length > 1) throw new Refusal(400, 'aggregation: NONE needs a single device');
    const selection = { aggregation, keys: [attribute], since, until, order };
    const readings = members[0] ? await history.readings(members[0].id, selection) : [];
    return readings.map(({ time, values }) => ({ time, value: values[attribute] as Json }));
  }
  if (aggregation === 'MEDIAN') await requireFewValues(history, members, query);
  const points = await (aggregation === 'TIMEATVALUE' ? timesAtValue : aggregated)(history, members, query);
  return points.sort((a, b) => (order === 'desc' ? b.time - a.time : a.time - b.time));
}

/** The newest value that any of the devices has. */
export async function newestValue(
  history: History,
  devices: readonly Member[],
  { attribute, since, until, signal }: Partial<Period> & Pick<CombinedQuery, 'attribute' | 'signal'>,
): Promise<Point | undefined> {
  const points = await mapConcurrently(having(attribute, devices), AT_ONCE, async ({ id }) => {
    signal?.throwIfAborted();
    return (await history.latest(id, { keys: [attribute], since, until })).get(attribute) ?? [];
  });
  return points.flat().sort((a, b) => b.time - a.time)[0];
}

async function aggregated(history: History, members: Member[], query: CombinedQuery): Promise<Point[]> {
  const { aggregation, attribute } = query;
  const totals = await addUp(history, members, query);
  const points = await mapConcurrently(
    totals,
    AT_ONCE,
    async ([time, { statistics, numbers, sampledFrom }]) => {
      const sample = sampleOf(statistics, aggregation);
      let value = sample ? sample[1] : compute(statistics, numbers.flat(), aggregation);
      if (sample && value === undefined) {
        // Statistics leave out a long value.
        const instant = { keys: [attribute], since: sample[0], until: sample[0] };
        value = (await history.latest(sampledFrom, instant)).get(attribute)?.value;
      }
      return value === undefined ? [] : { time, value };
    },
  );
  return points.flat();
}

async function addUp(history: History, members: Member[], query: CombinedQuery): Promise<Map<number, Total>> {
  const { aggregation, attribute, since, until, resolution, signal } = query;
  const totals = new Map<number, Total>();
  await mapConcurrently(members, AT_ONCE, async ({ id }) => {
    signal?.throwIfAborted();
    for await (const bucket of history.buckets(id, {
      aggregation,
      keys: [attribute],
      since,
      until,
      resolution,
    })) {
      const own = bucket.statistics.get(attribute);
      if (!own) continue;
      const total = totals.get(bucket.time);
      if (!total) requireRoomForPoint(totals.size);
      const statistics = addStatistics(total?.statistics, own);
      const isOwnSample = !total || sampleOf(statistics, aggregation) === sampleOf(own, aggregation);
      const numbers = total?.numbers ?? [];
      if (aggregation === 'MEDIAN') numbers.push(bucket.numbers.get(attribute) ?? []);
      totals.set(bucket.time, { statistics, numbers, sampledFrom: isOwnSample ? id : total.sampledFrom });
    }
  });
  return totals;
}

async function timesAtValue(history: History, members: Member[], query: CombinedQuery): Promise<Point[]> {
  const { aggregation, attribute, since, until, resolution, value, signal } = query;
  if (value === undefined) throw new Refusal(400, 'aggregation: TIMEATVALUE needs a value');
  const declared = ({ attributes }: Member): Attribute[] =>
    attributes.filter(({ name }) => name === attribute);
  requirePossibleValue(value, members.flatMap(declared));
  const sums = new Map<number, number>();
  await mapConcurrently(members, AT_ONCE, async (member) => {
    signal?.throwIfAborted();
    const readings = await timeAtValue(value, declared(member), {}, (part) =>
      history.aggregate(member.id, { ...part, aggregation, since, until, resolution }),
    );
    for (const { time, values } of readings)
      sums.set(time, (sums.get(time) ?? 0) + Number(values[attribute]));
  });
  return Array.from(sums, ([time, sum]) => ({ time, value: sum }));
}

/** Summaries answer this, so a median of too much is refused before its values are read. */
async function requireFewValues(history: History, members: Member[], query: CombinedQuery): Promise<void> {
  const [count] = await aggregated(history, members, {
    ...query,
    aggregation: 'COUNT',
    resolution: undefined,
  });
  if (Number(count?.value ?? 0) <= QUERY_LIMITS.rawValues) return;
  throw new Refusal(
    400,
    `MEDIAN is limited to ${QUERY_LIMITS.rawValues} values: ask for a shorter time or fewer devices`,
  );
}

function having(attribute: string, devices: readonly Member[]): Member[] {
  return devices.filter(({ attributes }) => attributes.some(({ name }) => name === attribute));
}
