import type { Point, SegmentData } from '../../protocol/dashboards/block-data.ts';
import type { Segment } from '../../protocol/dashboards/blocks.ts';
import type { Json, JsonObject } from '../../protocol/json.ts';
import { evaluate, renderText } from '../text/templates.ts';
import { colorOf } from './colors.ts';

export interface SegmentLook {
  label: string;
  color: string;
  unit?: string;
}

/** A segment with its newest point, if it has one. */
export type Reading = SegmentLook & Partial<Point>;

export function lookOf(
  segment: Segment,
  index: number,
  data: SegmentData | undefined,
  ctx: JsonObject,
): SegmentLook {
  return {
    label: renderText(segment.label, { ctx }) || data?.attribute || '',
    color: colorOf(segment.color, index),
    // An expression's result is in a unit of its own.
    unit: segment.expression?.trim() ? undefined : data?.unit,
  };
}

export function applyExpression({ expression }: Segment, point: Point, ctx: JsonObject): Point {
  if (!expression?.trim()) return point;
  return { time: point.time, value: evaluate(expression, { ...point, ctx }) as Json };
}

export function readingsOf(segments: Segment[] = [], data: SegmentData[], ctx: JsonObject): Reading[] {
  return segments.map((segment, index) => {
    const point = data[index]?.points.at(-1);
    return {
      ...lookOf(segment, index, data[index], ctx),
      ...(point && applyExpression(segment, point, ctx)),
    };
  });
}

/** Whether a block's values are single reports, whose age matters, and not aggregates of a period. */
export function showsLastValues({ realTime, duration }: { realTime?: boolean; duration?: unknown }): boolean {
  return realTime || !duration;
}

export function withUnit(text: string, unit: string | undefined): string {
  return unit ? `${text} ${unit}` : text;
}
