import { type ReactElement, useSyncExternalStore } from 'react';
import { now } from '../api/clock.ts';
import { DAY, HOUR, MINUTE, SECOND } from './durations.ts';

const UNITS = [
  ['day', DAY],
  ['hour', HOUR],
  ['minute', MINUTE],
] as const;
const relative = new Intl.RelativeTimeFormat('en', { style: 'short' });
const dateAndTime = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
const timeOfDay = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });

export function formatTime(time: number): string {
  return Number.isNaN(new Date(time).getTime()) ? String(time) : dateAndTime.format(time);
}

/** Without the date, if that is today's. */
export function formatBriefly(time: number): string {
  const isToday = new Date(time).toDateString() === new Date(now()).toDateString();
  return isToday ? timeOfDay.format(time) : formatTime(time);
}

/** Such as "3 min. ago", and kept true. Undefined within the first minute, or without a time. */
export function useAge(time: number | undefined): string | undefined {
  return useSyncExternalStore(everyFewSeconds, () => {
    const age = time === undefined ? 0 : now() - time;
    const [unit, length] = UNITS.find(([, length]) => age >= length) ?? [];
    return unit && length && relative.format(-Math.floor(age / length), unit);
  }) as string | undefined;
}

export function Ago({ time }: { time: number }): ReactElement {
  return <span title={formatTime(time)}>{useAge(time) ?? 'just now'}</span>;
}

/** Nothing while the value is fresh. */
export function Age({ time }: { time: number | undefined }): ReactElement | null {
  const age = useAge(time);
  return age ? <small className="hint age">{age}</small> : null;
}

function everyFewSeconds(listener: () => void): () => void {
  const timer = setInterval(listener, 5 * SECOND);
  return () => clearInterval(timer);
}
