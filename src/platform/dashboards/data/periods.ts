import {
  DASHBOARD_DURATION,
  DASHBOARD_RESOLUTION,
  type Duration,
  type Resolution,
} from '../../../protocol/dashboards/blocks.ts';
import type { TimeRange } from '../../../protocol/dashboards/views.ts';
import type { Period } from '../../base/times.ts';

const MAX_BUCKETS = 2000;
const ROUND_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];
const DAY_SECONDS = 86_400;

export interface Scale {
  duration: number;
  resolution: number;
}

/** What `{{dashboard.duration}}` and `{{dashboard.resolution}}` stand for, and where blocks end if not now. */
export interface Range extends Scale {
  end?: number;
}

export function rangeOf(dashboard: Scale, { duration, resolution, end }: TimeRange): Range {
  const scale = stretched(dashboard, duration);
  return {
    duration: scale.duration,
    resolution: Math.min(resolution ?? scale.resolution, scale.duration),
    end,
  };
}

/** Another duration, with about as many buckets. */
export function stretched(scale: Scale, duration = scale.duration): Scale {
  if (duration === scale.duration) return scale;
  return { duration, resolution: roundedUp((scale.resolution * duration) / scale.duration) };
}

/** 0 stands for the last value. */
export function durationOf(configured: Duration | undefined, range: Range): number {
  return configured === DASHBOARD_DURATION ? range.duration : (configured ?? 0);
}

/** 0 stands for raw points. */
export function resolutionOf(configured: Resolution | undefined, range: Range): number {
  return configured === DASHBOARD_RESOLUTION || configured === undefined
    ? range.resolution
    : (configured ?? 0);
}

/** The resolution, made coarser if it would give more buckets than a screen can show. */
export function drawable({ duration, resolution }: Scale): number {
  const finest = duration / MAX_BUCKETS;
  return resolution < finest ? roundedUp(finest) : Math.min(resolution, duration);
}

export function periodBefore({ end = Date.now() }: Range, duration: number): Period {
  return { since: Math.max(0, end - duration), until: end };
}

function roundedUp(milliseconds: number): number {
  const seconds = milliseconds / 1000;
  const round = ROUND_SECONDS.find((each) => each >= seconds);
  return (round ?? Math.ceil(seconds / DAY_SECONDS) * DAY_SECONDS) * 1000;
}
