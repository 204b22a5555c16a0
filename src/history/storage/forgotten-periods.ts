import type { Interval } from './summary.ts';

/** Values that were measured within `time`, bounds included, and arrived before `at`. Without `keys`, of every key. */
export interface ForgottenPeriod {
  time: Interval;
  keys?: readonly string[];
  at: number;
}

/** Whether it hides every value of the key that was measured within `time` and had arrived by `arrivedAt`. */
export function hides(period: ForgottenPeriod, key: string, time: Interval, arrivedAt: number): boolean {
  return period.time[0] <= time[0] && time[1] <= period.time[1] && concerns(period, key, arrivedAt);
}

/** Whether it may hide any value of the key that was measured within `time` and arrived from `arrivedAt` on. */
export function mayHide(period: ForgottenPeriod, key: string, time: Interval, arrivedAt: number): boolean {
  return period.time[0] <= time[1] && time[0] <= period.time[1] && concerns(period, key, arrivedAt);
}

/** Whether the second adds nothing to the first. */
export function includes(period: ForgottenPeriod, { time, keys, at }: ForgottenPeriod): boolean {
  if (period.keys && !keys) return false;
  return (keys ?? ['']).every((key) => hides(period, key, time, at - 1));
}

function concerns({ keys, at }: ForgottenPeriod, key: string, arrivedAt: number): boolean {
  return arrivedAt < at && (keys?.includes(key) ?? true);
}
