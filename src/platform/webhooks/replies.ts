import { setTimeout as sleep } from 'node:timers/promises';
import type { Reply } from '../../http/messages.ts';
import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { Refusal } from '../../support/refusal.ts';
import { fingerprint } from '../../support/secrets.ts';
import type { Home } from '../base/home.ts';
import { inertType } from '../base/inert-type.ts';
import type { WebhookReply } from '../flows/run-context.ts';

const WAIT_MS = 30_000;
const FIRST_POLL_MS = 25;
const LONGEST_POLL_MS = 500;

export const WITHOUT_BODY = [204, 205, 304];

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
/** Those that belong to the connection, or would outlast the reply for the whole origin, which the console shares. */
const RESERVED_HEADER =
  /^(?:connection|keep-alive|transfer-encoding|te|trailer|upgrade|content-(?:length|encoding|security-policy.*)|set-cookie2?|clear-site-data|strict-transport-security|alt-svc|service-worker-allowed|nel|report-to|reporting-endpoints|access-control-.*|x-ms-.*)$/;
/** A flow's page gets an origin of its own, and runs no script. */
const SANDBOX = { 'content-security-policy': 'sandbox allow-forms', 'x-content-type-options': 'nosniff' };

/** Carries a flow's reply to the instance that holds the call. */
export class WebhookReplies {
  private readonly replies: Collection<WebhookReply>;

  constructor(store: Store) {
    this.replies = new Collection(store, 'platformwebhookreplies', {
      expiresAt: () => Date.now() + 2 * WAIT_MS,
    });
  }

  /** The first wins. */
  async give({ applicationId }: Home, replyId: string, reply: WebhookReply): Promise<void> {
    const invalid = Object.entries(reply.headers).find(
      ([name, value]) => !HEADER_NAME.test(name) || !HEADER_VALUE.test(value),
    );
    if (invalid)
      throw new Refusal(
        400,
        `The header ${JSON.stringify(invalid[0])} has a character that HTTP does not allow`,
      );
    await this.replies.create(applicationId, fingerprint(replyId), reply);
  }

  async waitFor({ applicationId }: Home, replyId: string): Promise<Reply> {
    const startedAt = Date.now();
    while (Date.now() - startedAt < WAIT_MS) {
      await sleep(Math.min(LONGEST_POLL_MS, FIRST_POLL_MS + (Date.now() - startedAt) / 10));
      const reply = await this.replies.get(applicationId, fingerprint(replyId));
      if (reply) return toHttp(reply);
    }
    throw new Refusal(504, `No workflow replied within ${WAIT_MS / 1000} seconds`);
  }
}

function toHttp({ status, headers, body }: WebhookReply): Reply {
  const given = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value] as const);
  const allowed = Object.fromEntries(given.filter(([name]) => !RESERVED_HEADER.test(name)));
  const type = inertType(allowed['content-type'] ?? 'text/plain; charset=utf-8');
  return {
    status: Math.max(200, status),
    headers: { ...allowed, 'content-type': type, ...SANDBOX },
    body: WITHOUT_BODY.includes(status) ? undefined : body,
  };
}
