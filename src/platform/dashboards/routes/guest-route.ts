import * as z from 'zod';
import type { Call } from '../../../http/api.ts';
import { json, type Reply } from '../../../http/messages.ts';
import { PASSWORD_REQUIRED } from '../../../protocol/dashboards/views.ts';
import type { ScopeRule } from '../../access/scopes.ts';
import type { Route } from '../../base/route.ts';
import type { Platform } from '../../platform.ts';
import { PasswordRequired } from '../views/admission.ts';

interface Definition<Path extends string, Query, Body> {
  method: Route['method'];
  path: Path;
  summary: string;
  /** What a token must allow to count as a member's. */
  rule?: ScopeRule;
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
  status?: 201;
  reply?: z.ZodType;
  handle(call: Call<Path, Query, Body>, platform: Platform): Promise<Reply>;
}

/** A route that needs none of the platform's tokens. Its handler admits the caller, or authenticates a view. */
export function guestRoute<Path extends string, Query, Body>(
  definition: Definition<Path, Query, Body>,
): Route {
  const { path, status = 200, reply = z.looseObject({}), handle, ...described } = definition;
  const needsView = path.startsWith('/dashboard-view/');
  return {
    ...described,
    path: `/platform${path}`,
    security: needsView ? ['platformToken'] : [],
    responses: {
      [status]: { description: 'Done', schema: reply },
      400: 'A field is invalid',
      401: needsView
        ? "The bearer is no view's token, or the view has ended"
        : 'The password is missing or wrong',
      404: 'It does not exist, or the caller may not view it',
      429: 'Over the rate limit',
    },
    async handle(call, platform) {
      try {
        return await handle(call as Call<Path, Query, Body>, platform);
      } catch (error) {
        if (error instanceof PasswordRequired)
          return json({ type: PASSWORD_REQUIRED, message: error.message }, 401);
        throw error;
      }
    },
  };
}
