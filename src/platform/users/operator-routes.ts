import * as z from 'zod';
import { requireAdmin } from '../../http/admin-key.ts';
import { operationsOn } from '../../http/api.ts';
import { json } from '../../http/messages.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { refuseIgnoredNarrowing } from '../base/narrowing-parameters.ts';
import type { Route } from '../base/route.ts';
import type { Platform } from '../platform.ts';
import { credentials, shownUser, userReply } from './user.ts';

const operation = operationsOn<Platform>();
const REFUSALS = { 400: 'A field is invalid', 401: 'The admin key is missing or wrong' };
const usersQuery = listQuery(['email']).safeExtend({
  sortField: z.enum(['email', 'id', 'creationDate']).default('email'),
});
const usersReply = z.looseObject({ items: z.array(userReply), count: z.int(), totalCount: z.int() });

export const operatorRoutes: Route[] = [
  operation({
    method: 'GET',
    path: '/platform/users',
    summary: 'List the users. `filter` is a glob on their addresses',
    security: ['adminKey'],
    query: usersQuery,
    responses: { 200: { description: 'A page of them', schema: usersReply }, ...REFUSALS },
    async handle({ request, query }, { live, users }) {
      requireAdmin(request, live.settings);
      refuseIgnoredNarrowing(request, usersQuery);
      const wanted = query();
      return json(pageOf((await users.all()).map(shownUser), wanted));
    },
  }),
  operation({
    method: 'POST',
    path: '/platform/users',
    summary: "Create a user, or set a user's password and end their sign-ins",
    security: ['adminKey'],
    body: credentials,
    responses: {
      200: { description: 'The password is set', schema: userReply },
      201: { description: 'The user is created', schema: userReply },
      ...REFUSALS,
    },
    async handle({ request, body }, { live, users, passwords, tokens }) {
      requireAdmin(request, live.settings);
      const { email, password } = await body();
      const { user, isNew } = await users.enrol(email);
      await tokens.changeRights(user.id, () => passwords.set(user, password));
      await tokens.revokeAll(user.id);
      return json(shownUser(user), isNew ? 201 : 200);
    },
  }),
];
