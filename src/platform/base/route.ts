import qs from 'qs';
import type * as z from 'zod';
import type { Call, Operation } from '../../http/api.ts';
import { validate } from '../../http/input.ts';
import { json, type Reply, type Request } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Caller } from '../access/callers.ts';
import { allows, type ScopeRule } from '../access/scopes.ts';
import type { Application } from '../applications/application.ts';
import { type Audited, audit } from '../audit-logs/audit.ts';
import type { Platform } from '../platform.ts';
import { refuseIgnoredNarrowing } from './narrowing-parameters.ts';
import { found, okReply } from './replies.ts';

export interface Route extends Operation<Platform> {
  rule?: ScopeRule;
}

/** The input of a call that has been authorised and checked. */
export interface Input<Query = unknown, Body = unknown> {
  request: Request;
  caller: Caller;
  params: Record<string, string>;
  /** The last parameter of the path. */
  id: string;
  query: Query;
  body: Body;
}

export interface InApplication {
  application: Application;
  /** The application's path. */
  parent: string;
}

/** All that there is to say of a route. Authorisation, the audit log and OpenAPI follow from it. */
interface Definition<Query, Body, Extra> {
  method: Route['method'];
  path: string;
  summary: string;
  rule: ScopeRule;
  /** Makes it a change, which is logged as one to this type of resource. */
  changes?: Audited;
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
  status?: 201 | 202;
  reply?: z.ZodType;
  isThrottled?: boolean;
  handle(input: Input<Query, Body> & Extra, platform: Platform): Promise<object>;
}

/** What a handler returns if its answer is not JSON with the route's status. */
export class RawReply {
  constructor(readonly reply: Reply) {}
}

const REFUSALS = {
  400: 'A field is invalid, or a limit is reached',
  401: 'The token is missing or no longer valid',
  403: "The token's scope or access key does not allow it",
  404: 'No such resource within reach of the token',
};

const THROTTLED: Route['responses'] = { 429: 'Over the rate limit' };

/** A route that only users' tokens reach. */
export function userRoute<Query, Body>(definition: Definition<Query, Body, object>): Route {
  return toRoute(definition, async (caller, { orgId }) => {
    if (caller.application) throw new Refusal(403, "This route needs a user's token");
    if (orgId !== undefined) requireOrganization(caller, orgId);
    return {};
  });
}

/** `path` is what follows the application's. */
export function applicationRoute<Query, Body>(definition: Definition<Query, Body, InApplication>): Route {
  const path = `/applications/{applicationId}${definition.path}`;
  return toRoute({ ...definition, path }, async (caller, { applicationId = '' }, { callers }) => ({
    application: found(await callers.applicationOf(caller, applicationId), 'Application'),
    parent: `/applications/${applicationId}`,
  }));
}

export function requireOrganization(caller: Caller, orgId: string): void {
  if (orgId !== caller.orgId) throw new Refusal(404, 'Organization was not found');
}

function toRoute<Query, Body, Extra extends Partial<InApplication>>(
  definition: Definition<Query, Body, Extra>,
  locate: (caller: Caller, params: Record<string, string>, platform: Platform) => Promise<Extra>,
): Route {
  const { method, path, summary, rule, changes, query, body, status = 200, reply = okReply } = definition;
  return {
    method,
    path: `/platform${path}`,
    summary: `${summary} (${rule.accepted.join(', ')})`,
    security: ['platformToken'],
    rule,
    query,
    body,
    responses: {
      [status]: { description: 'Done', schema: reply },
      ...REFUSALS,
      ...(definition.isThrottled ? THROTTLED : {}),
    },
    async handle(call: Call, platform) {
      const { request, params } = call;
      const caller = await authorise(request, rule, platform);
      const place = await locate(caller, params, platform);
      refuseIgnoredNarrowing(request, query);
      const input = {
        ...place,
        request,
        params,
        caller,
        id: Object.values<string>(params).at(-1) ?? '',
        query: (query && validate(query, parseQuery(request))) as Query,
        body: (await call.body()) as Body,
      };
      const result = await definition.handle(input, platform);
      if (result instanceof RawReply) return result.reply;
      if (changes) await audit({ ...input, rule, type: changes, status, result }, platform);
      return json(result, status);
    },
  };
}

async function authorise(request: Request, rule: ScopeRule, { callers }: Platform): Promise<Caller> {
  const caller = await callers.identify(request.headers.get('authorization'), await request.clientAddress());
  if (!caller) throw new Refusal(401, 'The access token is missing or no longer valid');
  if (!allows(caller.scope, rule))
    throw new Refusal(403, `This needs one of the scopes ${rule.accepted.join(', ')}`);
  return caller;
}

function parseQuery({ query }: Request): unknown {
  return qs.parse(query.toString(), { arrayLimit: 1000, depth: 16 });
}
