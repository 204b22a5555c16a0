import { Refusal } from '../../../support/refusal.ts';
import type { TriggerConfig } from './trigger.ts';

/** The first time after the given one. Infinite if there is none. */
export type Schedule = (after: number) => number;

const FIVE_FIELDS = /^(?:\S+\s+){4}\S+$/;
const NICKNAME = /^@(?:hourly|daily|weekly|monthly|yearly|annually)$/;
const NAMES = /jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|sun|mon|tue|wed|thu|fri|sat/gi;

/** An interval counts from `armedAt`. A config that makes no schedule is a `Refusal`. */
export async function scheduleOf({ seconds, cron, tz }: TriggerConfig, armedAt: number): Promise<Schedule> {
  if ((seconds === undefined) === !cron) throw new Refusal(400, 'config: needs either seconds or cron');
  if (seconds !== undefined) {
    const period = Math.round(seconds * 1000);
    return (after) => armedAt + (Math.floor((after - armedAt) / period) + 1) * period;
  }
  const pattern = cron?.trim() ?? '';
  if (
    !NICKNAME.test(pattern) &&
    (!FIVE_FIELDS.test(pattern) || /[^\d\s*,/-]/.test(pattern.replace(NAMES, '')))
  )
    throw new Refusal(400, 'config.cron: must be five fields without L, W, # or ?, or @hourly to @yearly');
  const timezone = tz || 'UTC';
  try {
    new Intl.DateTimeFormat('en', { timeZone: timezone });
  } catch {
    throw new Refusal(400, 'config.tz: must be an IANA time zone, such as Europe/Berlin');
  }
  const { Cron } = await import('croner');
  try {
    const job = new Cron(pattern, { timezone, sloppyRanges: true });
    return (after) => job.nextRun(new Date(after))?.getTime() ?? Number.POSITIVE_INFINITY;
  } catch (error) {
    throw new Refusal(400, `config.cron: ${(error as Error).message.replace(/^CronPattern: /, '')}`);
  }
}
