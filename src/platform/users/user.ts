import * as z from 'zod';
import type { User } from '../../identity/users.ts';
import { id } from '../base/fields.ts';
import { iso } from '../base/times.ts';

const text = z.string();

export const credentials = z.strictObject({ email: text.max(1024), password: text.min(8).max(2048) });
export const userReply = z.object({ id, userId: id, orgId: id, email: text, creationDate: text });

export function shownUser({ id, email, createdAt }: User): z.infer<typeof userReply> {
  return { id, userId: id, orgId: id, email, creationDate: iso(createdAt) };
}

/** Users have only an address, and Losant's replies want names. */
export function namesOf(email: string): { firstName: string; lastName: string; fullName: string } {
  const name = email.slice(0, email.indexOf('@'));
  return { firstName: name, lastName: '', fullName: name };
}
