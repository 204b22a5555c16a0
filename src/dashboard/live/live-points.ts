import type { Point, SegmentData } from '../../protocol/dashboards/block-data.ts';
import type { Json } from '../../protocol/json.ts';
import { toNumber } from '../text/numbers.ts';

/** More than a screen has pixels across. */
export const MAX_LIVE_POINTS = 5000;

/** The points pushed for one segment, in order of time, and never more than its block can show. */
export class LivePoints {
  private points: Point[] = [];

  /** Without a window, only the newest point is kept. */
  constructor(private readonly windowMs: number | undefined) {}

  add(point: Point, now: number): void {
    const { points, windowMs } = this;
    const before = points.findLastIndex(({ time }) => time <= point.time);
    if (points[before]?.time === point.time) points[before] = point;
    else points.splice(before + 1, 0, point);

    // One point before the window stays, so that the line enters from the edge.
    const start = windowMs === undefined ? Infinity : now - windowMs;
    while ((points[1]?.time ?? Infinity) < start) points.shift();
    if (points.length > MAX_LIVE_POINTS) this.points = thinned(points);
  }

  /** The stored points, continued by those that came since. */
  after(stored: Point[]): Point[] {
    const storedUntil = stored.at(-1)?.time ?? -Infinity;
    const newer = this.points.filter(({ time }) => time > storedUntil);
    if (newer.length === 0) return stored;
    return this.windowMs === undefined ? newer : [...stored, ...newer];
  }
}

/** Keeps the lowest and the highest of every four, so that no peak is lost. */
function thinned(points: Point[]): Point[] {
  const kept: Point[] = [];
  for (let start = 0; start < points.length - 1; start += 4) {
    const group = points.slice(start, Math.min(start + 4, points.length - 1));
    const byValue = group.toSorted((a, b) => Number(a.value) - Number(b.value));
    kept.push(...group.filter((point) => point === byValue[0] || point === byValue.at(-1)));
  }
  return [...kept, ...points.slice(-1)];
}

/** A pushed value is as the device sent it. This gives it its attribute's type, as stored values have. */
export function converted(value: Json | undefined, dataType: SegmentData['dataType']): Json | undefined {
  if (value === undefined || typeof value === 'object') return undefined;
  if (dataType === 'number') return toNumber(value);
  if (dataType === 'boolean') return !['false', '0', ''].includes(String(value).trim().toLowerCase());
  return dataType ? String(value) : value;
}
