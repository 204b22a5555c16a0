import dayjs, { type Dayjs } from 'dayjs';
import advancedFormat from 'dayjs/plugin/advancedFormat.js';
import isoWeek from 'dayjs/plugin/isoWeek.js';
import localizedFormat from 'dayjs/plugin/localizedFormat.js';
import relativeTime from 'dayjs/plugin/relativeTime.js';
import utc from 'dayjs/plugin/utc.js';
import weekOfYear from 'dayjs/plugin/weekOfYear.js';
import weekYear from 'dayjs/plugin/weekYear.js';
import { orTemplateError, TemplateError } from './template-error.ts';

for (const plugin of [utc, advancedFormat, localizedFormat, relativeTime, isoWeek, weekOfYear, weekYear]) {
  dayjs.extend(plugin);
}

const MAX_CHARACTERS = 100;
const DAY_MS = 86_400_000;
/** Years of four digits. */
const [EARLIEST, LATEST] = [Date.UTC(1000, 0, 2), Date.UTC(9999, 11, 30)];
/** Moment's tokens that Day.js lacks, or that depend on the zone. */
const OWN_TOKENS = /\[[^\]]*\]|ZZ?|zz?|[xXE]|S{1,3}|DDDD?/g;

/** By name in lower case and style. They are slow to make, and there are only so many zones. */
const zoneFormats = new Map<string, Intl.DateTimeFormat>();

/** Reads a date, epoch milliseconds or a date's text, which is in UTC unless it names an offset. */
export function timeOf(value: unknown): number | undefined {
  let time = Number.NaN;
  if (value instanceof Date || typeof value === 'number') time = Number(value);
  else if (typeof value === 'string' && value.length <= MAX_CHARACTERS && /\d{4}/.test(value)) {
    time = /^-?\d+$/.test(value) ? Number(value) : dayjs.utc(value).valueOf();
  }
  return time >= EARLIEST && time <= LATEST ? Math.floor(time) : undefined;
}

export function checkTimeZone(timeZone: string): void {
  zoneName(0, timeZone, 'longOffset');
}

/** `pattern` is in Moment's tokens. Day.js's own plugin for zones is slow, and depends on the machine's zone. */
export function formatDate(time: number, pattern?: string, timeZone?: string): string {
  const tokens = pattern || 'L LTS';
  if (tokens.length > MAX_CHARACTERS) {
    throw new TemplateError(`A date format is limited to ${MAX_CHARACTERS} characters`);
  }
  const [, sign = '+', hours = '00', minutes = '00'] =
    /([+-])(\d\d):(\d\d)/.exec(timeZone ? zoneName(time, timeZone, 'longOffset') : '') ?? [];
  const wallClock = dayjs.utc(time + Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000);
  const textFor = (token: string): string | number => {
    if (token === 'x') return time;
    if (token === 'X') return Math.floor(time / 1000);
    if (token[0] === 'Z') return `${sign}${hours}${token === 'Z' ? ':' : ''}${minutes}`;
    return token[0] === 'z' ? zoneName(time, timeZone ?? 'UTC', 'short') : calendarField(wallClock, token);
  };
  // The long forms are spelled out first, as the S of LTS is no fraction of a second.
  const spelled = tokens.replace(/\[[^\]]*\]|LTS/g, (token) => (token === 'LTS' ? 'h:mm:ss A' : token));
  return wallClock.format(
    spelled.replace(OWN_TOKENS, (token) => (token[0] === '[' ? token : `[${textFor(token)}]`)),
  );
}

export function formatRelative(time: number, from: number): string {
  return dayjs.utc(time).from(dayjs.utc(from));
}

function calendarField(date: Dayjs, token: string): string | number {
  if (token === 'E') return date.isoWeekday();
  if (token[0] === 'S') return date.format('SSS').slice(0, token.length);
  const dayOfYear = Math.floor((date.valueOf() - date.startOf('year').valueOf()) / DAY_MS) + 1;
  return token === 'DDD' ? dayOfYear : String(dayOfYear).padStart(3, '0');
}

function zoneName(time: number, timeZone: string, timeZoneName: 'short' | 'longOffset'): string {
  const key = `${timeZone.toLowerCase()} ${timeZoneName}`;
  const format =
    zoneFormats.get(key) ??
    orTemplateError(
      'The time zone is unknown',
      () => new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName }),
    );
  zoneFormats.set(key, format);
  return format.formatToParts(time).find(({ type }) => type === 'timeZoneName')?.value ?? '';
}
