import * as z from 'zod';
import { requireAdmin } from '../../http/admin-key.ts';
import { operationsOn } from '../../http/api.ts';
import { json } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint, secretsMatch } from '../../support/secrets.ts';
import { admitsAddress } from '../access/callers.ts';
import { reads } from '../access/scopes.ts';
import { id, scopes } from '../base/fields.ts';
import { found } from '../base/replies.ts';
import { type Route, userRoute } from '../base/route.ts';
import { iso } from '../base/times.ts';
import { isRestricted } from '../devices/selection.ts';
import { keyIdOf } from '../keys/routes.ts';
import type { Platform } from '../platform.ts';

const operation = operationsOn<Platform>();
const text = z.string();
const credentials = z.strictObject({ email: text.max(1024), password: text.min(8).max(2048) });
const tokenWishes = z.object({ tokenTTL: z.int().min(0).optional(), requestedScopes: scopes.optional() });
const userReply = z.object({ id, userId: id, orgId: id, email: text });
const REFUSALS = {
  400: 'A field is invalid',
  401: 'The credentials are wrong',
  403: 'A requested scope is too wide',
};
const MAX_TTL_SECONDS = 100 * 365 * 86_400;

export const userRoutes: Route[] = [
  operation({
    method: 'POST',
    path: '/platform/users',
    summary: "Create a user, or set a user's password and end their sign-ins",
    security: ['adminKey'],
    body: credentials,
    responses: {
      200: { description: 'The password is set', schema: userReply },
      201: { description: 'The user is created', schema: userReply },
      400: REFUSALS[400],
      401: 'The admin key is missing or wrong',
    },
    async handle({ request, body }, { live, users, passwords, tokens }) {
      requireAdmin(request, live.settings);
      const { email, password } = await body();
      const { user, isNew } = await users.enrol(email);
      await tokens.changeRights(user.id, () => passwords.set(user, password));
      await tokens.revokeAll(user.id);
      return json({ id: user.id, userId: user.id, orgId: user.id, email: user.email }, isNew ? 201 : 200);
    },
  }),
  operation({
    method: 'POST',
    path: '/platform/auth/user',
    summary: 'Sign in as a user',
    security: [],
    body: credentials.extend({ twoFactorCode: text.max(2048).optional(), ...tokenWishes.shape }),
    responses: {
      200: { description: 'Signed in', schema: z.object({ userId: id, token: text }) },
      ...REFUSALS,
      429: 'Too many wrong passwords',
    },
    async handle({ request, body }, platform) {
      const { email, password, ...wishes } = await body();
      const { user, passwordVersion } = await platform.passwords.check(
        email,
        password,
        await request.clientAddress(),
      );
      const { scope, expiresAt } = termsOf(wishes, 'all.User', platform);
      const claims = { kind: 'user', name: user.email, scope, passwordVersion } as const;
      const { bearer } = await platform.tokens.issue({ owner: user.id, claims, expiresAt });
      return json({ userId: user.id, token: bearer });
    },
  }),
  operation({
    method: 'POST',
    path: '/platform/auth/device',
    summary: 'Sign in as a device, with an access key',
    security: [],
    body: z.strictObject({
      deviceId: id,
      key: text.optional(),
      secret: text.optional(),
      ...tokenWishes.shape,
    }),
    responses: {
      200: {
        description: 'Signed in',
        schema: z.looseObject({ applicationId: id, deviceId: id, token: text }),
      },
      ...REFUSALS,
    },
    async handle({ request, body }, platform) {
      const { deviceId, key: given = '', secret = '', ...wishes } = await body();
      const home = await platform.callers.homeOf(deviceId);
      const connection = home && (await platform.callers.connection(home, keyIdOf(given), deviceId));
      const isRight =
        connection?.key.key === given && secretsMatch(fingerprint(secret), connection.key.secretHash);
      if (!isRight || !admitsAddress(connection.key, await request.clientAddress())) {
        throw new Refusal(401, 'The access key or secret is wrong, or does not let this device connect');
      }
      const { application, device, key } = connection;
      const { scope, expiresAt } = termsOf(wishes, 'all.Device', platform);
      const ids = { applicationId: application.id, deviceId };
      const claims = { kind: 'device', name: device.name, scope, ...ids } as const;
      const { bearer } = await platform.tokens.issue({
        owner: key.id,
        realm: application.orgId,
        claims,
        expiresAt,
      });
      return json({
        ...ids,
        deviceClass: device.deviceClass,
        token: bearer,
        ownerType: application.ownerType,
        restricted: isRestricted(key),
        filterType: key.filterType,
        pubTopics: key.pubTopics,
        subTopics: key.subTopics,
      });
    },
  }),
  userRoute({
    method: 'GET',
    path: '/me',
    summary: 'Read the signed-in user',
    rule: reads('me.get', ['all.User', 'only.User']),
    reply: userReply.loose(),
    async handle({ userId }, { users, applications, devices, keys, webhooks }) {
      const { id, email, createdAt } = found(await users.byId(userId), 'User');
      const name = email.slice(0, email.indexOf('@'));
      return {
        id,
        userId: id,
        orgId: id,
        email,
        creationDate: iso(createdAt),
        lastUpdated: iso(createdAt),
        firstName: name,
        fullName: name,
        lastName: '',
        emailVerified: true,
        twoFactorAuthEnabled: false,
        limits: {
          application: applications.limit,
          device: devices.limit,
          applicationkey: keys.limit,
          webhook: webhooks.limit,
        },
        summary: { appCount: (await applications.all(id)).length, orgCount: 1 },
        _type: 'user',
        _links: { self: { href: '/me' } },
      };
    },
  }),
];

function termsOf(
  { tokenTTL, requestedScopes }: z.infer<typeof tokenWishes>,
  widest: string,
  platform: Platform,
): { scope: string[]; expiresAt?: number } {
  const scope = requestedScopes?.length ? requestedScopes : [widest];
  platform.scopes.requireWithin(scope, [widest]);
  return { scope, expiresAt: tokenTTL ? Date.now() + Math.min(tokenTTL, MAX_TTL_SECONDS) * 1000 : undefined };
}
