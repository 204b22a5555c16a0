import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import type { Call } from '../../http/api.ts';
import { parseJsonBody, queryToObject } from '../../http/input.ts';
import { json, NO_CONTENT, plainText, type Reply, type Request } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import { secretsMatch } from '../../support/secrets.ts';
import { THROTTLES } from '../access/throttles.ts';
import type { Cause } from '../base/cause.ts';
import { withoutSecrets } from '../base/redaction.ts';
import { OK, okReply } from '../base/replies.ts';
import type { Route } from '../base/route.ts';
import type { Platform } from '../platform.ts';
import { WITHOUT_BODY } from './replies.ts';
import { hashOfPassword } from './routes.ts';
import type { Webhook } from './webhook.ts';

const MAX_BODY_BYTES = 256 * 1024;
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;
const RECORDED_HEADERS = ['content-type', 'user-agent', 'x-request-id'];
/** Cookies, and what Azure adds on the way, which includes tokens of its own. */
const WITHHELD_HEADER = /^(?:cookie$|x-(?:ms|azure|arr|waws|site|original)-)/;

export const webhookCallRoutes: Route[] = ['', '/{path+}'].flatMap((rest) =>
  METHODS.map((method) => ({
    method,
    path: `/platform/webhooks/{token}${rest}`,
    summary: 'Call a webhook, which records the call as an event and triggers its workflows',
    security: [],
    responses: {
      200: {
        description:
          "Recorded. The status is the webhook's responseCode. With waitForReply, a workflow's reply",
        schema: okReply,
      },
      401: 'The basic credentials are wrong',
      404: 'No such webhook, or it is disabled',
      413: 'The body is too large',
      429: 'Over the rate limit',
      503: "Its workflows' backlogs are full",
      504: 'No workflow replied in time',
    },
    handle: receive,
  })),
);

async function receive({ request, params }: Call, platform: Platform): Promise<Reply> {
  const { token = '', path = '' } = params as Record<string, string>;
  const { applicationId, webhook } = await findWebhook(token, platform);
  await platform.live.rateLimiter.take(THROTTLES.webhook, webhook.id);
  requireBasicAuth(request, webhook);
  const verification = verify(request, webhook);
  if (verification) return verification;

  const call = {
    method: request.method.toLowerCase(),
    path: `/${path}`,
    query: queryToObject(request.query),
    body: await readBody(request, webhook),
  };
  const home = { orgId: webhook.orgId, applicationId };
  const cause: Cause = { source: { sourceType: 'public', sourceId: webhook.id, sourceName: webhook.name } };
  const recorded = RECORDED_HEADERS.map((name) => [name, request.headers.get(name) ?? undefined]);
  const data = withoutSecrets({ ...call, headers: Object.fromEntries(recorded) });
  const event = { level: 'info', subject: webhook.name, data, eventTags: { webhookId: webhook.id } } as const;
  await platform.eventEditor.create(home, event, cause);

  const { flows } = platform;
  const replyId = webhook.waitForReply ? randomUUID() : undefined;
  const headers = headersForFlows(request, webhook);
  const triggered = await flows.dispatcher.onWebhook(home, cause, { ...call, headers, replyId });
  if (replyId && triggered.length > 0) {
    for (const address of triggered) void flows.workHere(address);
    return flows.replies.waitFor(home, replyId);
  }
  // HTTP cannot end with an informational status.
  const status = Math.max(200, webhook.responseCode ?? 200);
  return WITHOUT_BODY.includes(status) ? { status } : json(OK, status);
}

function headersForFlows({ headers }: Request, { basicAuthUsername, passwordHash }: Webhook): object {
  const isWithheld = (name: string): boolean =>
    WITHHELD_HEADER.test(name) || (name === 'authorization' && Boolean(basicAuthUsername || passwordHash));
  return Object.fromEntries([...headers.entries()].filter(([name]) => !isWithheld(name)));
}

async function findWebhook(
  token: string,
  { webhooks, applications }: Platform,
): Promise<{ applicationId: string; webhook: Webhook }> {
  const [, applicationId = '', id = ''] = /^([\da-f]{24})([\da-f]{24})/.exec(token) ?? [];
  const webhook = await webhooks.find(applicationId, id);
  const isOpen = webhook?.enabled && secretsMatch(token, webhook.token);
  if (isOpen && (await applications.find(webhook.orgId, applicationId))) return { applicationId, webhook };
  throw new Refusal(404, 'Webhook was not found');
}

function requireBasicAuth(
  { headers }: Request,
  { id, basicAuthUsername = '', passwordHash = '' }: Webhook,
): void {
  if (!basicAuthUsername && !passwordHash) return;
  const [, encoded = ''] = /^Basic +(\S+)$/i.exec(headers.get('authorization') ?? '') ?? [];
  const [username, ...password] = Buffer.from(encoded, 'base64').toString().split(':');
  const given = `${username}:${hashOfPassword(id, password.join(':')) ?? ''}`;
  if (secretsMatch(given, `${basicAuthUsername}:${passwordHash}`)) return;
  throw new Refusal(401, 'The basic credentials are missing or wrong', {
    'www-authenticate': 'Basic realm="webhook"',
  });
}

/** Answers the handshake with which a service checks the address. Undefined for an ordinary call. */
function verify(
  { method, query }: Request,
  { verificationType, verificationCode }: Webhook,
): Reply | undefined {
  if (method !== 'GET') return undefined;
  const holdsCode = (parameter: string): boolean =>
    Boolean(verificationCode) && secretsMatch(query.get(parameter) ?? '', verificationCode ?? '');
  if (verificationType === 'facebook' && query.has('hub.challenge')) {
    if (!holdsCode('hub.verify_token')) throw new Refusal(403, 'The verification code is wrong');
    return plainText(query.get('hub.challenge') ?? '');
  }
  if (verificationType === 'fitbit' && query.has('verify')) {
    if (!holdsCode('verify')) throw new Refusal(404, 'The verification code is wrong');
    return NO_CONTENT;
  }
  return undefined;
}

async function readBody(request: Request, { castBuffersAs = 'base64' }: Webhook): Promise<unknown> {
  const bytes = await request.bytes(MAX_BODY_BYTES);
  if (!isUtf8(bytes)) return castBuffersAs === 'array' ? [...bytes] : bytes.toString(castBuffersAs);
  try {
    return parseJsonBody(bytes);
  } catch {
    const isForm = request.headers.get('content-type')?.includes('x-www-form-urlencoded');
    return isForm ? queryToObject(new URLSearchParams(bytes.toString())) : bytes.toString();
  }
}
