import * as z from 'zod';
import { operationsOn } from '../../http/api.ts';
import { json } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint, secretsMatch } from '../../support/secrets.ts';
import { admitsAddress } from '../access/callers.ts';
import { id } from '../base/fields.ts';
import type { Route } from '../base/route.ts';
import { isRestricted } from '../devices/selection.ts';
import { keyIdOf } from '../keys/routes.ts';
import type { Platform } from '../platform.ts';
import { signedInReply, signIn, termsOf, tokenWishes } from './sign-in.ts';
import { credentials } from './user.ts';

const operation = operationsOn<Platform>();
const text = z.string();
const REFUSALS = {
  400: 'A field is invalid',
  401: 'The credentials are wrong',
  403: 'A requested scope is too wide',
};

export const signInRoutes: Route[] = [
  operation({
    method: 'POST',
    path: '/platform/auth/user',
    summary: 'Sign in as a user',
    security: [],
    body: credentials.extend({ twoFactorCode: text.max(2048).optional(), ...tokenWishes.shape }),
    responses: {
      200: { description: 'Signed in', schema: signedInReply },
      ...REFUSALS,
      429: 'Too many wrong passwords',
    },
    async handle({ request, body }, platform) {
      const { email, password, ...wishes } = await body();
      const checked = await platform.passwords.check(email, password, await request.clientAddress());
      return json(await signIn(checked, wishes, platform));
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
      const { expiresAt, ...scoped } = termsOf(wishes, 'all.Device', platform);
      const ids = { applicationId: application.id, deviceId };
      const claims = { kind: 'device', name: device.name, ...scoped, ...ids } as const;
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
];
