import type { GraphData, Point, SegmentData } from '../../../protocol/dashboards/block-data.ts';
import type { Aggregation, Block, GraphConfig, Segment } from '../../../protocol/dashboards/blocks.ts';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { Refusal } from '../../../support/refusal.ts';
import type { Period } from '../../base/times.ts';
import { combinedSeries, newestValue } from '../../data/combined-series.ts';
import type { Device } from '../../devices/device.ts';
import { fillText } from '../context/fill.ts';
import { drawable, durationOf, periodBefore, resolutionOf, stretched } from './periods.ts';
import { AT_ONCE, devicesWith, type Reading, requireFewDevices, type Source } from './source.ts';

/** A segment with more is aggregated after all, so that the graph still covers its whole duration. */
const MAX_RAW_POINTS = { ofSegment: 5000, ofGraph: 20_000 };
const SEGMENTS_AT_ONCE = 4;

export interface SelectedSegment {
  attribute: string;
  aggregation: Aggregation | undefined;
  devices: Device[];
}

type ValueBlock = Block<'gauge' | 'indicator' | 'bar' | 'pie'>;

export function segmentsOf(block: ValueBlock | Block<'graph'>): Segment[] {
  return block.blockType === 'gauge' ? [block.config.segment ?? {}] : (block.config.segments ?? []);
}

export function isRealTime(block: Block): block is ValueBlock | Block<'graph'> {
  return 'realTime' in block.config && block.config.realTime === true;
}

export async function selectSegments(segments: Segment[], source: Source): Promise<SelectedSegment[]> {
  const selected = await mapConcurrently(segments, AT_ONCE, async (segment) => {
    const attribute = fillText(segment.attribute, { ctx: source.ctx });
    return {
      attribute,
      aggregation: segment.aggregation,
      devices: await devicesWith([attribute], segment, source),
    };
  });
  requireFewDevices(selected.reduce((sum, { devices }) => sum + devices.length, 0));
  return selected;
}

export async function readGraph(config: GraphConfig, reading: Reading): Promise<GraphData> {
  const { range } = reading;
  const duration = durationOf(config.duration, range) || range.duration;
  const configured = config.realTime ? 0 : resolutionOf(config.resolution, range);
  const chosen = config.disallowUserSelectedDuration ? undefined : reading.duration;
  const scale = stretched({ duration, resolution: configured }, chosen);
  const resolution = configured === 0 ? null : drawable(scale);
  const period = periodBefore(range, scale.duration);
  const selected = await selectSegments(config.segments ?? [], reading);
  const limit = Math.min(MAX_RAW_POINTS.ofSegment, Math.floor(MAX_RAW_POINTS.ofGraph / selected.length));

  async function pointsOf(segment: SelectedSegment): Promise<Point[]> {
    const isRaw = resolution === null || aggregationOf(segment).aggregation === 'NONE';
    const raw = isRaw ? await rawPoints(segment, period, limit, reading) : undefined;
    if (raw) return raw;
    const step = isRaw ? drawable({ duration: scale.duration, resolution: 0 }) : resolution;
    // From the start of the first bucket, or its sum would be too small.
    const buckets = { since: period.since - (period.since % step), until: period.until, resolution: step };
    return aggregated(isRaw ? { ...segment, aggregation: 'LAST' } : segment, buckets, reading);
  }

  const segments = await mapConcurrently(selected, SEGMENTS_AT_ONCE, async (segment) =>
    present(segment, await pointsOf(segment), config.realTime, reading),
  );
  return { start: period.since, end: period.until, resolution, segments };
}

export async function readValues(block: ValueBlock, reading: Reading): Promise<SegmentData[]> {
  const { realTime } = block.config;
  const duration = realTime ? 0 : durationOf(block.config.duration, reading.range);
  const period = duration === 0 ? undefined : periodBefore(reading.range, duration);
  return mapConcurrently(
    await selectSegments(segmentsOf(block), reading),
    SEGMENTS_AT_ONCE,
    async (segment) => {
      const points =
        period && aggregationOf(segment).aggregation !== 'NONE'
          ? (await aggregated(segment, period, reading)).map(({ value }) => ({ time: period.until, value }))
          : await lastPoint(segment, reading, period);
      return present(segment, points, realTime, reading);
    },
  );
}

/** The newest value that any of the devices has reported, if there is one. */
export async function lastPoint(
  { devices, attribute }: SelectedSegment,
  { platform, range }: Reading,
  period?: Period,
): Promise<Point[]> {
  const point = await newestValue(platform.history, devices, { attribute, until: range.end, ...period });
  return point ? [point] : [];
}

function aggregated(
  segment: SelectedSegment,
  query: Period & { resolution?: number },
  { platform }: Reading,
): Promise<Point[]> {
  return combinedSeries(platform.history, segment.devices, {
    ...query,
    attribute: segment.attribute,
    ...aggregationOf(segment),
  });
}

/** Undefined if there are more than `limit`. */
async function rawPoints(
  { devices, attribute }: SelectedSegment,
  period: Period,
  limit: number,
  { platform, size }: Reading,
): Promise<Point[] | undefined> {
  const points: Point[] = [];
  await mapConcurrently(devices, AT_ONCE, async ({ id }) => {
    if (points.length > limit) return;
    const query = { ...period, keys: [attribute], limit: limit + 1 - points.length };
    for (const { time, values } of await platform.history.readings(id, query, size))
      points.push({ time, value: values[attribute] ?? null });
  });
  return points.length > limit ? undefined : points.sort((a, b) => a.time - b.time);
}

function aggregationOf({ aggregation = 'MEAN', devices }: SelectedSegment): {
  aggregation: Extract<Aggregation, { type: string }>['type'];
  value?: string | number | boolean;
} {
  const given = typeof aggregation === 'string' ? { type: aggregation } : aggregation;
  if (given.type === 'TIMEATVALUE') return { aggregation: given.type, value: given.options.value };
  if (given.type === 'NONE' && devices.length > 1)
    throw new Refusal(400, 'The aggregation NONE needs a single device');
  return { aggregation: given.type };
}

function present(
  { attribute, devices }: SelectedSegment,
  points: Point[],
  realTime: boolean | undefined,
  { range }: Reading,
): SegmentData {
  const declared = devices.flatMap(({ attributes }) => attributes.filter(({ name }) => name === attribute));
  return {
    attribute,
    unit: ifAgreed(declared.map(({ attributeTags }) => attributeTags?.unit)),
    dataType: ifAgreed(declared.map(({ dataType }) => dataType)),
    points,
    liveDeviceIds: realTime && range.end === undefined ? devices.map(({ id }) => id) : undefined,
  };
}

function ifAgreed<Value>(values: Value[]): Value | undefined {
  return new Set(values).size === 1 ? values[0] : undefined;
}
