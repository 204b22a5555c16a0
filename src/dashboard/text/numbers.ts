import { formatNumber } from '../../templates/number-format.ts';

export type NumberFormat = (value: number) => string;

const usual = new Intl.NumberFormat('en', { maximumFractionDigits: 2 });
const small = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });

/** Booleans count as 1 and 0, and numeric text as its number. */
export function toNumber(value: unknown): number | undefined {
  const isConvertible =
    typeof value === 'number' ||
    typeof value === 'boolean' ||
    (typeof value === 'string' && value.trim() !== '');
  return isConvertible && Number.isFinite(Number(value)) ? Number(value) : undefined;
}

/** `pattern` is a d3 format. Without one, it is two decimals at most, or three digits below 1. */
export function numberFormat(pattern: string | undefined): NumberFormat {
  return (value) =>
    pattern ? formatNumber(value, pattern) : (Math.abs(value) < 1 ? small : usual).format(value);
}

/** Any value as the text of a cell or a label. */
export function formatValue(value: unknown): string {
  if (value === null || value === undefined) return '';
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

export function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}
