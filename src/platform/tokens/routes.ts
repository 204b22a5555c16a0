import { isId } from '../../identity/ids.ts';
import type { Token } from '../../identity/token.ts';
import { Refusal } from '../../support/refusal.ts';
import { type Claims, roleOfToken } from '../access/callers.ts';
import { SCOPE_VERSION, scopesOf } from '../access/earlier-scopes.ts';
import { atLeast, type Role, requireRole } from '../access/roles.ts';
import { writesAccess } from '../access/scopes.ts';
import { ownerOf } from '../applications/application.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { found, Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { requireRoom } from '../base/resource-store.ts';
import type { InApplication, Input } from '../base/route.ts';
import { iso, readTime } from '../base/times.ts';
import type { Platform } from '../platform.ts';
import { MAX_TOKENS, tokenFields } from './api-token.ts';

const LABEL = 'API token';
const WIDEST = ['all.Application'];

type ApiToken = { id: string } & Record<string, unknown>;

export const tokenRoutes = resourceRoutes({
  scope: 'applicationApiToken',
  audited: 'ApiToken',
  presenter: new Presenter<ApiToken>('apiToken', 'tokens', tokenFields),
  rules: {
    post: writesAccess('applicationApiTokens.post'),
    patch: writesAccess('applicationApiToken.patch'),
    delete: writesAccess('applicationApiToken.delete'),
  },
  listQuery: listQuery(['name', 'status', 'creatorId'], ['expirationDate']),
  postBody: tokenFields,
  patchBody: tokenFields.pick({ name: true, description: true, status: true }).partial(),

  list: async ({ application, query }, { tokens }) =>
    pageOf((await tokens.list(application.id)).map(describe), query),

  get: async ({ application, id }, { tokens }) =>
    describe(found(isId(id) ? await tokens.get(application.id, id) : undefined, LABEL)),

  async create(input, platform) {
    const { tokens, scopes } = platform;
    const { application, caller, role, body } = input;
    const { scope = WIDEST, status, expirationDate, ...labels } = body;
    // What a maker holds only in an earlier meaning, it hands on in that meaning.
    const scopeVersion = scopes.firstBeyond(scope, caller.scope) ? caller.scopeVersion : SCOPE_VERSION;
    scopes.requireWithin(scopesOf({ scope, scopeVersion }), caller.scope);
    const beyond = scopes.firstBeyond(scope, WIDEST);
    if (beyond) throw new Refusal(400, `scope: ${beyond} reaches beyond an application`);
    const expiresAt = readTime(expirationDate);
    if (expirationDate !== undefined && expiresAt === undefined)
      throw new Refusal(400, 'expirationDate: must be a date');
    requireRoom((await tokens.list(application.id)).length, MAX_TOKENS, LABEL);
    const { sourceType: creatorType, sourceId: creatorId, sourceName: creatorName } = caller.source;
    const { token, bearer } = await tokens.issue({
      owner: application.id,
      realm: application.orgId,
      claims: {
        kind: 'apiToken',
        ...labels,
        scope,
        scopeVersion,
        creatorType,
        creatorId,
        creatorName,
        role,
        dashboardRoles: await lowerDashboardRoles(input, platform),
        lastUpdated: iso(Date.now()),
      },
      isActive: status !== 'inactive',
      expiresAt,
      outlivesExpiry: true,
    });
    return { item: describe(token), once: { token: bearer } };
  },

  async patch(input, platform) {
    const { tokens, scopes } = platform;
    const { application, caller, role, id } = input;
    const { status, ...labels } = input.body;
    const lower = status === 'active' ? await lowerDashboardRoles(input, platform) : {};
    const token = await tokens.update(application.id, id, ({ claims, isActive }) => {
      if (status === 'active' && !isActive && claims.kind === 'apiToken') {
        scopes.requireWithin(scopesOf(claims), caller.scope);
        requireRole(role, roleOfToken(claims));
        for (const [dashboardId, own] of Object.entries(lower))
          requireRole(own, claims.dashboardRoles?.[dashboardId] ?? roleOfToken(claims));
      }
      return {
        claims: { ...claims, ...labels, lastUpdated: iso(Date.now()) },
        isActive: status ? status === 'active' : isActive,
      };
    });
    return describe(found(token, LABEL));
  },

  remove: ({ application, id }, { tokens }) => tokens.revoke(application.id, id),
});

/** Where the caller has less than in the application. A token without these would be a way round them. */
async function lowerDashboardRoles(
  { caller, application, role }: Pick<Input, 'caller'> & InApplication,
  { memberships, dashboards }: Platform,
): Promise<Record<string, Role>> {
  const membership = await memberships.find(caller.userId, ownerOf(application).ownerId);
  const { dashboardRoles = {} } = membership ?? caller;
  const lower = Object.entries(dashboardRoles).filter(([, own]) => !atLeast(own, role));
  const ofApplication = lower.length > 0 ? await dashboards.editor.idsOf(application.id) : [];
  return Object.fromEntries(lower.filter(([id]) => ofApplication.includes(id)));
}

function describe({ id, owner, claims, isActive, createdAt, expiresAt }: Token<Claims>): ApiToken {
  const {
    kind: _kind,
    role: _role,
    dashboardRoles: _roles,
    scopeVersion: _version,
    ...details
  } = { role: undefined, dashboardRoles: undefined, ...claims };
  return {
    id,
    ...details,
    ownerId: owner,
    ownerType: 'application',
    status: isActive ? 'active' : 'inactive',
    creationDate: iso(createdAt),
    expirationDate: expiresAt === undefined ? undefined : iso(expiresAt),
  };
}
