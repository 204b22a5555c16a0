import { createHash, createHmac } from 'node:crypto';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { secretsMatch } from '../../support/secrets.ts';
import { Faults } from '../faults.ts';
import { closeServer, LOOPBACK, listen } from '../loopback.ts';
import { isValidSignature } from '../shared-access.ts';

export interface LocalOutbox {
  settings: Record<string, string>;
  faults: Faults;
  close(): Promise<void>;
}

interface Letter {
  kind: 'mail' | 'push';
  to: string;
  subject: string;
  text: string;
  html?: string;
}

/** Stands in for Communication Services and Notification Hubs, and files what they would send. `key` is in base64. */
export async function startOutbox({
  key,
  directory,
}: {
  key: string;
  directory: string;
}): Promise<LocalOutbox> {
  const faults = new Faults();
  const operations = new Set<string>();
  let filed = 0;
  mkdirSync(directory, { recursive: true });

  function file(letter: Letter): void {
    // Written beside the folder first, so that whoever lists it never meets half a file.
    writeFileSync(`${directory}.new`, `${JSON.stringify(letter, null, 2)}\n`);
    renameSync(`${directory}.new`, join(directory, `${Date.now()}-${String(filed++).padStart(6, '0')}.json`));
  }

  function takeMail(request: IncomingMessage, body: Buffer): [number, object] {
    if (!isSignedMail(request, body, key))
      return [401, { error: { code: 'Denied', message: 'The signature is wrong' } }];
    const id = String(request.headers['operation-id']);
    if (operations.has(id))
      return [400, { error: { code: 'BadRequest', message: 'The OperationId already exists' } }];
    operations.add(id);
    const { recipients, content } = JSON.parse(body.toString());
    file({
      kind: 'mail',
      to: recipients.to[0].address,
      subject: content.subject,
      text: content.plainText,
      html: content.html,
    });
    return [202, { id, status: 'Running' }];
  }

  function takePush({ headers }: IncomingMessage, body: Buffer): [number] {
    if (!isValidSignature(headers.authorization, Buffer.from(key))) return [401];
    const { aps, message } = JSON.parse(body.toString());
    const { title, body: text } = aps?.alert ?? message.notification;
    file({ kind: 'push', to: String(headers['servicebusnotification-devicehandle']), subject: title, text });
    return [201];
  }

  const server = createServer({ keepAliveTimeout: 120_000 }, (request, response) => {
    if (faults.strike(request, response)) return;
    buffer(request)
      .then((body) =>
        request.url?.startsWith('/emails:send') ? takeMail(request, body) : takePush(request, body),
      )
      .then(
        ([status, answer]) =>
          response
            .writeHead(status, answer && { 'content-type': 'application/json' })
            .end(JSON.stringify(answer)),
        () => response.writeHead(400).end(),
      );
  });
  const endpoint = `http://${LOOPBACK}:${await listen(server, 0)}/`;
  return {
    settings: {
      MAIL_CONNECTION_STRING: `endpoint=${endpoint};accesskey=${key}`,
      MAIL_SENDER: 'devicecast@localhost',
      PUSH_CONNECTION_STRING: `Endpoint=${endpoint};SharedAccessKeyName=send;SharedAccessKey=${key}`,
    },
    faults,
    close: () => closeServer(server),
  };
}

function isSignedMail({ method, url, headers }: IncomingMessage, body: Buffer, key: string): boolean {
  const digest = createHash('sha256').update(body).digest('base64');
  const signed = `${method}\n${url}\n${headers['x-ms-date']};${headers.host};${digest}`;
  const expected = createHmac('sha256', Buffer.from(key, 'base64')).update(signed).digest('base64');
  return secretsMatch(headers.authorization?.split('&Signature=')[1] ?? '', expected);
}
