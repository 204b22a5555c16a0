import * as z from 'zod';
import type { User } from '../../identity/users.ts';
import { SCOPE_VERSION, type Scoped } from '../access/earlier-scopes.ts';
import { id, scopes } from '../base/fields.ts';
import type { PlatformBase } from '../platform-base.ts';

const MAX_TTL_SECONDS = 100 * 365 * 86_400;

export const tokenWishes = z.object({
  tokenTTL: z.int().min(0).optional(),
  requestedScopes: scopes.optional(),
});
export const signedInReply = z.object({ userId: id, token: z.string() });
type Wishes = z.infer<typeof tokenWishes>;

export function termsOf(
  { tokenTTL, requestedScopes }: Wishes,
  widest: string,
  platform: PlatformBase,
): Scoped & { expiresAt?: number } {
  const scope = requestedScopes?.length ? requestedScopes : [widest];
  platform.scopes.requireWithin(scope, [widest]);
  const expiresAt = tokenTTL ? Date.now() + Math.min(tokenTTL, MAX_TTL_SECONDS) * 1000 : undefined;
  return { scope, scopeVersion: SCOPE_VERSION, expiresAt };
}

/** For a user who has just shown their password. */
export async function signIn(
  { user, passwordVersion }: { user: User; passwordVersion?: string },
  wishes: Wishes,
  platform: PlatformBase,
): Promise<z.infer<typeof signedInReply>> {
  const { expiresAt, ...scoped } = termsOf(wishes, 'all.User', platform);
  const claims = { kind: 'user', name: user.email, ...scoped, passwordVersion } as const;
  const { bearer } = await platform.tokens.issue({ owner: user.id, claims, expiresAt });
  return { userId: user.id, token: bearer };
}
