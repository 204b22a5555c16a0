import { formatLocale, formatSpecifier } from 'd3-format';
import { orTemplateError, TemplateError } from './template-error.ts';

const MAX_WIDTH = 100;

/** d3's own minus is a typographic one, which no JSON parser reads. */
const locale = formatLocale({ decimal: '.', thousands: ',', grouping: [3], currency: ['$', ''], minus: '-' });

/** `pattern` is one of d3-format's. */
export function formatNumber(value: number, pattern?: string): string {
  const specifier = pattern || ',.6';
  const { width = 0 } = orTemplateError('The number format is invalid', () => formatSpecifier(specifier));
  if (width > MAX_WIDTH) throw new TemplateError(`A number's width is limited to ${MAX_WIDTH}`);
  return locale.format(specifier)(value);
}
