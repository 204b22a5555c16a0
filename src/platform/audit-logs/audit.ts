import { queryToObject } from '../../http/input.ts';
import type { Request } from '../../http/messages.ts';
import { describeError } from '../../support/log.ts';
import type { Caller } from '../access/callers.ts';
import type { ScopeRule } from '../access/scopes.ts';
import { type Application, ownerOf } from '../applications/application.ts';
import { stampsAt } from '../base/journal.ts';
import { withoutSecrets } from '../base/redaction.ts';
import { OK } from '../base/replies.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { AuditLog } from './audit-log.ts';

export type Audited =
  | 'Application'
  | 'ApiToken'
  | 'ApplicationKey'
  | 'Device'
  | 'Event'
  | 'Webhook'
  | 'DeviceRecipe'
  | 'DataTable'
  | 'DataTableRow'
  | 'File'
  | 'PrivateFile'
  | 'Flow'
  | 'FlowVersion'
  | 'Dashboard'
  | 'OrgInvite'
  | 'Organization'
  | 'User';

const MAX_BODY_LENGTH = 32 * 1024;
const ACTOR_TYPES = { user: 'User', apiToken: 'ApiToken', device: 'Device', flow: 'Flow', public: undefined };
/** Lists whose items may hold credentials under any name, and what is logged of each. */
const LOGGED_OF_ITEMS = new Map([
  ['globals', ['key']],
  ['nodes', ['id', 'type']],
]);
/** Actions whose bodies are the caller's own data, of which only `key` is logged. */
const KEY_ONLY = ['setStorageEntry', 'pressVirtualButton'];

interface Target {
  id?: string;
  name?: string;
  subject?: string;
  version?: string;
  /** Whose log the change belongs in, if the path does not say. */
  ownerId?: string;
}

interface Change {
  request: Request;
  caller: Pick<Caller, 'source'>;
  application?: Application;
  params: Record<string, string>;
  body: unknown;
  rule: Pick<ScopeRule, 'resource' | 'action'>;
  type: Audited;
  status: number;
  result: Target;
}

/** An answer that is `reply` on the wire, and tells the audit log what it is about. */
export function about({ id, name, subject, version, ownerId }: Target, reply: object): object {
  return { id, name, subject, version, ownerId, toJSON: () => reply };
}

/** The answer to a DELETE: a plain OK. */
export function deleted(target: Target): object {
  return about(target, OK);
}

/** Never fails the call: the change is made, and its answer may hold a secret that is shown only once. */
export async function audit(change: Change, { auditLogs, live }: PlatformBase): Promise<void> {
  const { request, caller, application, params, body, rule, status, result } = change;
  const orgId = application
    ? ownerOf(application).ownerId
    : (result.ownerId ?? params.orgId ?? caller.source.sourceId);
  const entry = {
    ...stampsAt(Date.now()),
    orgId,
    actorId: caller.source.sourceId,
    actorType: ACTOR_TYPES[caller.source.sourceType],
    actorName: caller.source.sourceName,
    ...targetsOf(change),
    requestResource: rule.resource,
    requestAction: rule.action,
    requestPathParams: params,
    requestQueryParams: loggable(queryToObject(request.query)),
    requestBody: loggable(KEY_ONLY.includes(rule.action) ? pick(body, ['key']) : body),
    responseBody: loggable(result),
    responseStatus: status,
  };
  await auditLogs.add(orgId, entry).catch((error: unknown) => {
    const action = `${rule.resource}.${rule.action}`;
    live.log.write('error', 'audit log entry lost', { action, ...describeError(error) });
  });
}

function targetsOf({ application, type, result }: Change): Partial<AuditLog> {
  // Losant has no such target types: the log's owner and the actor say as much.
  if (type === 'Organization' || type === 'User') return {};
  const { id, name = result.subject ?? result.version } = result;
  if (!application || type === 'Application')
    return { primaryTargetId: id, primaryTargetType: type, primaryTargetName: name };
  return {
    primaryTargetId: application.id,
    primaryTargetType: 'Application',
    primaryTargetName: application.name,
    secondaryTargetId: id,
    secondaryTargetType: type,
    secondaryTargetName: name,
  };
}

/** Always an object, as Losant's schema has it. */
function loggable(body: unknown = {}): unknown {
  const text = JSON.stringify(body, (name, value) => {
    const fields = LOGGED_OF_ITEMS.get(name);
    return fields && Array.isArray(value) ? value.map((each) => pick(each, fields)) : value;
  });
  if (text.length > MAX_BODY_LENGTH) return { truncated: true };
  const logged = withoutSecrets(JSON.parse(text));
  return Array.isArray(logged) ? { items: logged } : logged;
}

function pick(item: unknown, fields: string[]): object {
  return Object.fromEntries(Object.entries(item ?? {}).filter(([name]) => fields.includes(name)));
}
