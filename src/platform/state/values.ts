import type { JsonObject } from '../../protocol/json.ts';
import { readPosition } from '../../templates/position.ts';
import type { Attribute } from '../devices/device.ts';

type Value = string | number | boolean;

const MAX_TEXT_BYTES = 64 * 1024;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

const CONVERSIONS: Record<Attribute['dataType'], (value: Value) => Value | undefined> = {
  number: toNumber,
  string: toText,
  blob: toText,
  boolean: (value) => !['false', '0', ''].includes(String(value).trim().toLowerCase()),
  gps: (value) => (typeof value === 'string' && readPosition(value.trim()) ? value.trim() : undefined),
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
