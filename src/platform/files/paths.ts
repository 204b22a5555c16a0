import * as z from 'zod';
import { Refusal } from '../../support/refusal.ts';

const MAX_LENGTH = 1024;
/** Escaped, it still fits the 8,192 characters that Azure allows a URL. */
const MAX_PATH_BYTES = 2048;

/** Any text that can be one segment of a URL's path. */
export const fileName = z
  .string()
  .min(1)
  .max(MAX_LENGTH)
  .superRefine((name, context) => {
    const message = faultOf(name);
    if (message) context.addIssue({ code: 'custom', message });
  });

/** With or without slashes at its ends. */
export const directoryPath = z
  .string()
  .max(MAX_LENGTH)
  .superRefine((path, context) => {
    const fault = namesIn(path).map(faultOf).find(Boolean);
    if (fault) context.addIssue({ code: 'custom', message: `a directory's name ${fault}` });
  });

export function namesIn(path: string): string[] {
  return path.split('/').filter(Boolean);
}

export function requireShortPath(parentDirectory: string, name: string): void {
  if (parentDirectory.length <= MAX_LENGTH && Buffer.byteLength(parentDirectory + name) <= MAX_PATH_BYTES)
    return;
  throw new Refusal(
    400,
    `A parent directory is limited to ${MAX_LENGTH} characters, and a whole path to ${MAX_PATH_BYTES} bytes`,
  );
}

/** Also escapes what would end the text in an attribute, a Markdown link or a header's parameter. */
export function escapeName(name: string): string {
  return encodeURIComponent(name).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

function faultOf(name: string): string | undefined {
  if (name === '.' || name === '..') return 'must not be . or ..';
  // Azure's host shows %2F and %252F alike.
  if (/[/\\]|%(?:25)*2f/i.test(name)) return 'must not hold /, \\ or %2F';
  return /[\p{Cc}\p{Cs}]/u.test(name) ? 'must be well-formed text without control characters' : undefined;
}
