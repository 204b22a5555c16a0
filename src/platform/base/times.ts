import * as z from 'zod';
import { parseTime } from '../../events/time.ts';
import { Refusal } from '../../support/refusal.ts';

const LATEST = Date.UTC(9999, 0, 1);

export const timeForm = z.union([z.string(), z.number(), z.strictObject({ $date: z.string() })]);
export type TimeForm = z.infer<typeof timeForm>;

export function iso(time: number): string {
  return new Date(time).toISOString();
}

/** Undefined if it is no time. A date before 1970 or in 9999 becomes the nearest that can be stored. */
export function readTime(form: TimeForm | undefined, now = Date.now()): number | undefined {
  const value = typeof form === 'object' ? form.$date : form;
  if (value === undefined || `${value}`.trim() === '') return undefined;
  const isNumeric = !Number.isNaN(Number(value));
  if (isNumeric && Number(value) <= 0) return within(now + Number(value));
  // Date.parse finds a date in almost any text with a digit, so it only gets text that has a year.
  const time =
    parseTime(value) ?? (!isNumeric && /\d{4}/.test(`${value}`) ? Date.parse(`${value}`) : Number.NaN);
  return Number.isNaN(time) ? undefined : within(time);
}

/** The time of a report, command or event: now, if it is missing or cannot be read. */
export function timeOrNow(form: TimeForm | undefined, now = Date.now()): number {
  return readTime(form, now) ?? now;
}

export interface Period {
  since: number;
  until: number;
}

/** Query times are epoch milliseconds; 0 is now, and negatives count back from now. */
export function periodOf(
  { start, end, duration }: { start?: number; end?: number; duration?: number },
  defaultDuration = Number.POSITIVE_INFINITY,
): Period {
  const now = Date.now();
  const absolute = (time: number): number => within(time > 0 ? time : now + time);
  const endsByDuration = end === undefined && start !== undefined && duration !== undefined;
  const until = endsByDuration ? within(absolute(start) + duration) : absolute(end ?? 0);
  const since = start === undefined ? within(until - (duration ?? defaultDuration)) : absolute(start);
  if (since > until) throw new Refusal(400, 'start: must not be after end');
  return { since, until };
}

function within(time: number): number {
  return Math.floor(Math.min(LATEST, Math.max(0, time)));
}
