import { COLLECTIONS } from './collections.ts';
import { COMPARISONS } from './comparisons.ts';
import { ENCODINGS } from './encodings.ts';
import { FORMATS } from './formats.ts';
import type { Helper } from './helper.ts';
import { NUMBERS } from './numbers.ts';
import { TEXTS } from './texts.ts';

export const HELPERS = new Map<string, Helper>(
  Object.entries({ ...COLLECTIONS, ...COMPARISONS, ...ENCODINGS, ...FORMATS, ...NUMBERS, ...TEXTS }),
);
