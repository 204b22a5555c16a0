import uPlot from 'uplot';
import type { GraphData, Point } from '../../../protocol/dashboards/block-data.ts';
import type { GraphConfig, GraphSegment, YAxis } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { toNumber } from '../../text/numbers.ts';
import { applyExpression } from '../segments.ts';

/** Null breaks the line. Undefined is a time at which only other series have a value. */
export type Values = (number | null | undefined)[];

/** Series over the same times. */
export interface Table {
  times: number[];
  columns: Values[];
}

/** Reports this many times further apart than usual have a gap between them. */
const GAP_FACTOR = 3;
const USUAL_AXIS: YAxis = { id: '' };

/** Live graphs are drawn several times a second, mostly of the same points. */
const computed = new WeakMap<Point, { segment: GraphSegment; ctx: JsonObject; value: number | undefined }>();

export function axisOf({ yAxes = [] }: GraphConfig, yAxisId: string | undefined): YAxis {
  return yAxes.find(({ id }) => id === yAxisId) ?? yAxes[0] ?? USUAL_AXIS;
}

/** Each segment's values, after its expression and `cumulative`, with its gaps marked. */
export function tabulate(segments: GraphSegment[], data: GraphData, ctx: JsonObject): Table {
  if (segments.length === 0) return { times: [], columns: [] };
  const each = segments.map((segment, index) => {
    const points = (data.segments[index]?.points ?? []).filter(
      ({ time }) => !segment.cumulative || time >= data.start - (data.resolution ?? 0),
    );
    const longest = segment.detectDataGaps ? longestStep(points, data.resolution) : Infinity;
    const times: number[] = [];
    const values: Values = [];
    let sum = 0;
    for (const point of points) {
      const value = numberOf(point, segment, ctx);
      if (value === undefined) continue;
      const previous = times.at(-1) ?? point.time;
      if (point.time - previous > longest) {
        times.push(previous + 0.5);
        values.push(null);
      }
      sum += value;
      times.push(point.time);
      values.push(segment.cumulative ? sum : value);
    }
    return [times, values] as uPlot.AlignedData;
  });
  const [times, ...columns] = uPlot.join(each);
  return { times: times as number[], columns: (columns as Values[]).map(withWholeGaps) };
}

/** A gap lasts until the series' next value, through the times of the others. */
function withWholeGaps(values: Values): Values {
  let isInGap = false;
  return values.map((value) => {
    if (value !== undefined) isInGap = value === null;
    return isInGap ? null : value;
  });
}

/**
 * The heights at which series are drawn: on a stacked axis, each stands on those before it. A line holds its
 * value until its next one, so that devices need not report together.
 */
export function heights(config: GraphConfig, { columns }: Table, hidden: ReadonlySet<number>): Values[] {
  const stacks = new Map<string, number[]>();
  return columns.map((values, index) => {
    const { yAxisId, graphType } = config.segments?.[index] ?? {};
    const { id, stacked, scale } = axisOf(config, yAxisId);
    const drawable = (value: number): number | null => (scale === 'log' && value <= 0 ? null : value);
    if (hidden.has(index)) return values.map(() => undefined);
    if (!stacked) return values.map((value) => (typeof value === 'number' ? drawable(value) : value));
    let held: Values[number];
    return values.map((own, at) => {
      held = own === undefined && graphType !== 'bar' ? held : own;
      if (typeof held !== 'number') return held;
      const key = `${held < 0} ${id}`;
      const stack = stacks.get(key) ?? [];
      stacks.set(key, stack);
      stack[at] = (stack[at] ?? 0) + held;
      return drawable(stack[at]);
    });
  });
}

function longestStep(points: Point[], resolution: number | null): number {
  const isPeriodic = resolution !== null && points.every(({ time }) => time % resolution === 0);
  return isPeriodic ? resolution : usualStep(points.map(({ time }) => time)) * GAP_FACTOR;
}

/** The median time between neighbours. */
export function usualStep(times: number[]): number {
  const steps = times.slice(1).map((time, index) => time - (times[index] as number));
  return steps.sort((a, b) => a - b)[steps.length >> 1] ?? Infinity;
}

/** The series' value at a place in the table, or else the last one before it, unless a gap lies between. */
export function valueAt(values: Values, at: number): number | undefined {
  return values.findLast((value, index) => index <= at && value !== undefined) ?? undefined;
}

function numberOf(point: Point, segment: GraphSegment, ctx: JsonObject): number | undefined {
  if (!segment.expression) return toNumber(point.value);
  const known = computed.get(point);
  if (known?.segment === segment && known.ctx === ctx) return known.value;
  const value = toNumber(applyExpression(segment, point, ctx).value);
  computed.set(point, { segment, ctx, value });
  return value;
}
