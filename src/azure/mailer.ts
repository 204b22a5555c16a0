import { randomUUID } from 'node:crypto';
import { EmailClient, type EmailMessage } from '@azure/communication-email';
import type { Mail, Mailer } from '../ports/notifications.ts';
import type { Settings } from '../settings/settings.ts';
import { parseConnectionString } from '../support/connection-string.ts';
import { fingerprint } from '../support/secrets.ts';
import { managedIdentity } from './identity.ts';
import { callService, statusOf } from './service-call.ts';

const SUBJECT_LENGTH = 200;

/** Mail through Azure Communication Services. */
export async function connectMailer(settings: Settings): Promise<Mailer> {
  const client = await openClient(settings);
  return {
    send(mail) {
      const message = toMessage(mail, settings.MAIL_SENDER ?? '');
      return callService('Mail', (deadline) => submit(client, message, operationIdOf(mail), deadline));
    },
  };
}

async function openClient(settings: Settings): Promise<EmailClient> {
  const parts = parseConnectionString(settings.MAIL_CONNECTION_STRING ?? '');
  const endpoint = parts.get('endpoint') ?? settings.MAIL_ENDPOINT ?? '';
  const key = parts.get('accesskey');
  // The SDK would sit out a Retry-After of up to an hour.
  const options = { allowInsecureConnection: endpoint.startsWith('http:'), retryOptions: { maxRetries: 0 } };
  return new EmailClient(endpoint, key ? { key } : await managedIdentity(settings), options);
}

async function submit(
  client: EmailClient,
  message: EmailMessage,
  operationId: string,
  deadline: AbortSignal,
): Promise<'sent' | 'rejected'> {
  // The SDK goes on to ask how delivery is going, which has a tight quota of its own and may fail by itself.
  const taken = new AbortController();
  try {
    await client.beginSend(message, {
      operationId,
      abortSignal: AbortSignal.any([deadline, taken.signal]),
      onResponse: ({ status }) => status === 202 && taken.abort(),
    });
    return 'sent';
  } catch (error) {
    if (taken.signal.aborted) return 'sent';
    if (![400, 409, 413].includes(statusOf(error) ?? 0)) throw error;
    return /operation.?id/i.test(String(error)) ? 'sent' : 'rejected';
  }
}

function toMessage(mail: Mail, senderAddress: string): EmailMessage {
  const body = 'html' in mail ? { html: mail.html } : { plainText: mail.text };
  const line = mail.subject.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ').trim();
  return {
    senderAddress,
    recipients: { to: [{ address: mail.to }] },
    content: { subject: [...line].slice(0, SUBJECT_LENGTH).join(''), ...body },
    disableUserEngagementTracking: true,
  };
}

/** The service takes each id once, and wants a UUID. */
function operationIdOf({ id, to }: Mail): string {
  if (id === undefined) return randomUUID();
  return fingerprint(`${to}\n${id}`).replace(/(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');
}
