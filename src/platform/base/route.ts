import qs from 'qs';
import type * as z from 'zod';
import type { Call, Operation } from '../../http/api.ts';
import { validate } from '../../http/input.ts';
import { json, type Reply, type Request } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Caller } from '../access/callers.ts';
import { asSeenBy } from '../access/hidden-from-viewers.ts';
import { type Role, requireRole } from '../access/roles.ts';
import { allows, type ScopeRule } from '../access/scopes.ts';
import type { Application } from '../applications/application.ts';
import { type Audited, audit } from '../audit-logs/audit.ts';
import type { Membership } from '../organizations/memberships.ts';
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
  /** The caller's, in this application. */
  role: Role;
}

export interface OfUser {
  userId: string;
}

export interface InOrganization extends OfUser {
  membership: Membership;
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
  constructor(
    readonly reply: Reply,
    /** What the audit log is to hold as the answer. Without it, the call is not logged. */
    readonly logged?: object,
  ) {}
}

const REFUSALS = {
  400: 'A field is invalid, or a limit is reached',
  401: 'The token is missing or no longer valid',
  403: "The token's scope or access key, or the caller's role, does not allow it",
  404: 'No such resource within reach of the token',
};

const THROTTLED: Route['responses'] = { 429: 'Over the rate limit' };

/** A route that only users' tokens reach. Its path names no owner, so the handler checks the role. */
export function userRoute<Query, Body>(definition: Definition<Query, Body, OfUser>): Route {
  return toRoute(definition, async (caller) => requireUser(caller));
}

/** `path` is what follows the organization's. */
export function organizationRoute<Query, Body>(definition: Definition<Query, Body, InOrganization>): Route {
  const path = `/orgs/{orgId}${definition.path}`;
  return toRoute({ ...definition, path }, async (caller, { orgId = '' }, { memberships }) => {
    const { userId } = requireUser(caller);
    const membership = found(await memberships.find(userId, orgId), 'Organization');
    requireRole(membership.role, definition.rule.role);
    return { userId, membership };
  });
}

/** `path` is what follows the application's. */
export function applicationRoute<Query, Body>(definition: Definition<Query, Body, InApplication>): Route {
  const path = `/applications/{applicationId}${definition.path}`;
  return toRoute({ ...definition, path }, async (caller, { applicationId = '' }, { callers }) => {
    const access = found(await callers.accessTo(caller, applicationId), 'Application');
    requireRole(access.role, definition.rule.role);
    return { ...access, parent: `/applications/${applicationId}` };
  });
}

function requireUser({ userId }: Caller): OfUser {
  if (userId === undefined) throw new Refusal(403, "This route needs a user's token");
  return { userId };
}

function toRoute<Query, Body, Extra extends Partial<InApplication & OfUser>>(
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
      const { reply, logged } =
        result instanceof RawReply
          ? result
          : new RawReply(json(place.role ? asSeenBy(place.role, result) : result, status), result);
      if (changes && logged)
        await audit({ ...input, rule, type: changes, status: reply.status, result: logged }, platform);
      return reply;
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

/** By default qs drops names such as `constructor`, and all after the 1,000th, which would widen a query. */
function parseQuery({ query }: Request): unknown {
  // No option keeps this one.
  if ([...query.keys()].some((name) => name.includes('[__proto__]')))
    throw new Refusal(400, 'A parameter cannot have __proto__ in its name');
  return qs.parse(query.toString(), {
    arrayLimit: 1000,
    depth: 16,
    plainObjects: true,
    parameterLimit: Number.POSITIVE_INFINITY,
  });
}
