import type { JsonObject } from '../../protocol/json.ts';
import type { Attribute } from '../devices/device.ts';

type Value = string | number | boolean;

const MAX_TEXT_BYTES = 64 * 1024;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NMEA = /^\$G[A-Z](?:GLL|GGA,[\d.]*),(\d\d)(\d\d(?:\.\d+)?),[NS],(\d{3})(\d\d(?:\.\d+)?),[EW]/;
const ANGLE = /(\d{1,3})[°d: ] ?(\d{1,2}(?:\.\d+)?)['′m: ]? ?(?:(\d{1,2}(?:\.\d+)?)["″]? ?)?/.source;
const DEGREES_MINUTES_SECONDS = new RegExp(`^${ANGLE}[NS][, ]*${ANGLE}[EW]$`, 'i');

const CONVERSIONS: Record<Attribute['dataType'], (value: Value) => Value | undefined> = {
  number: toNumber,
  string: toText,
  blob: toText,
  boolean: (value) => !['false', '0', ''].includes(String(value).trim().toLowerCase()),
  gps: (value) => (typeof value === 'string' && isPosition(value.trim()) ? value.trim() : undefined),
};

/** The declared attributes among a report's values, each in its type. What cannot be converted is dropped. */
export function convertValues(data: Record<string, unknown>, attributes: Attribute[]): JsonObject {
  return Object.fromEntries(
    attributes.flatMap(({ name, dataType }) => {
      const given = Object.hasOwn(data, name) ? data[name] : undefined;
      const value = isValue(given) ? CONVERSIONS[dataType](given) : undefined;
      return value === undefined ? [] : [[name, value]];
    }),
  );
}

function isValue(given: unknown): given is Value {
  return typeof given === 'string' || typeof given === 'boolean' || Number.isFinite(given);
}

function toNumber(value: Value): number | undefined {
  const isNumeric = typeof value !== 'string' || DECIMAL.test(value.trim());
  return isNumeric && Number.isFinite(Number(value)) ? Number(value) : undefined;
}

function toText(value: Value): string | undefined {
  return Buffer.byteLength(String(value)) <= MAX_TEXT_BYTES ? String(value) : undefined;
}

function isPosition(text: string): boolean {
  if (text.length > 255) return false;
  const [latitude, longitude, ...rest] = degreesOf(text);
  return (
    Math.abs(latitude ?? Number.NaN) <= 90 && Math.abs(longitude ?? Number.NaN) <= 180 && rest.length === 0
  );
}

function degreesOf(text: string): (number | undefined)[] {
  const angle = (degrees = '', minutes = '', seconds = ''): number =>
    Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600;
  const nmea = NMEA.exec(text);
  if (nmea) return [angle(nmea[1], nmea[2]), angle(nmea[3], nmea[4])];
  const parts = DEGREES_MINUTES_SECONDS.exec(text);
  if (parts) return [angle(...parts.slice(1, 4)), angle(...parts.slice(4))];
  return text.split(',').map(toNumber);
}
