import * as z from 'zod';
import { OF_USER, reads, writesAccess } from '../access/scopes.ts';
import { summarise, summaryQuery } from '../applications/summary.ts';
import { found } from '../base/replies.ts';
import { type Route, userRoute } from '../base/route.ts';
import { iso } from '../base/times.ts';
import { limitsOf, ownerCounters } from '../organizations/holdings.ts';
import { ownAccount } from '../organizations/memberships.ts';
import { strongPassword } from './passwords.ts';
import { signedInReply, signIn, tokenWishes } from './sign-in.ts';
import { credentials, namesOf, shownUser, userReply } from './user.ts';

export const meRoutes: Route[] = [
  userRoute({
    method: 'GET',
    path: '/me',
    summary: 'Read the signed-in user',
    rule: reads('me.get', OF_USER),
    query: summaryQuery,
    reply: userReply.loose(),
    async handle({ userId, query }, platform) {
      const user = found(await platform.users.byId(userId), 'User');
      const counters = {
        ...ownerCounters(ownAccount(userId), platform),
        orgCount: async () => (await platform.memberships.all(userId)).length,
      };
      return {
        ...shownUser(user),
        ...namesOf(user.email),
        lastUpdated: iso(user.createdAt),
        emailVerified: true,
        twoFactorAuthEnabled: false,
        limits: limitsOf(platform),
        summary: await summarise(counters, query),
        _type: 'user',
        _links: { self: { href: '/me' } },
      };
    },
  }),
  userRoute({
    method: 'PATCH',
    path: '/me/changePassword',
    summary: "Change the user's password, and sign in with it",
    rule: writesAccess('me.changePassword', OF_USER),
    changes: 'User',
    body: z.strictObject({
      password: credentials.shape.password,
      newPassword: strongPassword,
      invalidateExistingTokens: z.boolean().optional(),
      twoFactorCode: z.string().max(2048).optional(),
      tokenTTL: tokenWishes.shape.tokenTTL,
    }),
    reply: signedInReply,
    isThrottled: true,
    async handle({ request, userId, body }, platform) {
      const { users, passwords, tokens } = platform;
      const user = found(await users.byId(userId), 'User');
      const version = await passwords.change(user, body, await request.clientAddress());
      if (!body.invalidateExistingTokens) return signIn({ user, passwordVersion: version }, body, platform);
      const passwordVersion = await tokens.changeRights(userId, () => passwords.nextVersion(user, version));
      await tokens.revokeAll(
        userId,
        ({ claims }) => claims.kind === 'user' && claims.passwordVersion === version,
      );
      return signIn({ user, passwordVersion }, body, platform);
    },
  }),
];
