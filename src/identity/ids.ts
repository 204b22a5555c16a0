import { randomBytes } from 'node:crypto';

/** The API that a user or a token belongs to. It is worth nothing at another. */
export type Audience = 'accounts' | 'platform' | 'dashboard';

/** 24 hex digits that sort by the second they were made in. Not a secret. */
export function newId(): string {
  const seconds = Math.floor(Date.now() / 1000);
  return seconds.toString(16).padStart(8, '0') + randomBytes(8).toString('hex');
}

export function isId(text: string): boolean {
  return /^[\da-f]{24}$/.test(text);
}
