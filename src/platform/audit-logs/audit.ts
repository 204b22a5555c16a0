import { queryToObject } from '../../http/input.ts';
import type { Request } from '../../http/messages.ts';
import { describeError } from '../../support/log.ts';
import type { Caller } from '../access/callers.ts';
import type { ScopeRule } from '../access/scopes.ts';
import type { Application } from '../applications/application.ts';
import { stampsAt } from '../base/journal.ts';
import { withoutSecrets } from '../base/redaction.ts';
import { OK } from '../base/replies.ts';
import type { Platform } from '../platform.ts';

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
  | 'Dashboard';

const MAX_BODY_LENGTH = 32 * 1024;
const ACTOR_TYPES = { user: 'User', apiToken: 'ApiToken', device: 'Device', flow: 'Flow', public: undefined };

interface Target {
  id?: string;
  name?: string;
  subject?: string;
}

interface Change {
  request: Request;
  caller: Caller;
  application?: Application;
  params: Record<string, string>;
  body: unknown;
  rule: ScopeRule;
  type: Audited;
  status: number;
  result: Target;
}

/** The answer to a DELETE: a plain OK on the wire, which still tells the audit log what is gone. */
export function deleted({ id, name, subject }: Target): object {
  return { id, name, subject, toJSON: () => OK };
}

/** Never fails the call: the change is made, and its answer may hold a secret that is shown only once. */
export async function audit(change: Change, { auditLogs, live }: Platform): Promise<void> {
  const { request, caller, application, params, body, rule, type, status, result } = change;
  const primary = type === 'Application' ? result : application;
  const entry = {
    ...stampsAt(Date.now()),
    orgId: caller.orgId,
    actorId: caller.source.sourceId,
    actorType: ACTOR_TYPES[caller.source.sourceType],
    actorName: caller.source.sourceName,
    primaryTargetId: primary?.id,
    primaryTargetType: 'Application',
    primaryTargetName: primary?.name,
    ...(type !== 'Application' && {
      secondaryTargetId: result.id,
      secondaryTargetType: type,
      secondaryTargetName: result.name ?? result.subject,
    }),
    requestResource: rule.resource,
    requestAction: rule.action,
    requestPathParams: params,
    requestQueryParams: loggable(queryToObject(request.query)),
    requestBody: loggable(body),
    responseBody: loggable(result),
    responseStatus: status,
  };
  await auditLogs.add(caller.orgId, entry).catch((error: unknown) => {
    live.log.write('error', 'audit log entry lost', { action: rule.accepted[0], ...describeError(error) });
  });
}

function loggable(body: unknown = {}): unknown {
  // Globals are where applications keep their credentials, so only their names are logged.
  const text = JSON.stringify(body, (name, value) =>
    name === 'globals' && Array.isArray(value) ? value.map((each) => ({ key: each?.key })) : value,
  );
  return text.length > MAX_BODY_LENGTH ? { truncated: true } : withoutSecrets(JSON.parse(text));
}
