import { createSocket } from 'node:dgram';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { chain, flowOf } from './support.ts';

/** Answers with `respond`, and keeps what it was asked. */
async function startServer(respond: RequestListener = (_request, response) => response.end('ok')) {
  const calls: { method: string; url: string; headers: any; body: string }[] = [];
  let connections = 0;
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    calls.push({ method, url, headers, body: await text(request) });
    respond(request, response);
  });
  server.on('connection', () => connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  return { calls, port, url: `http://127.0.0.1:${port}`, connections: () => connections };
}

const redirecting =
  (status: number, location: string): RequestListener =>
  (request, response) =>
    request.url === '/' ? response.writeHead(status, { location }).end() : response.end('arrived');

function caller(config: object, privateHosts = ['127.0.0.1']) {
  // What is listed for callbacks must open nothing here.
  const live = {
    settings: {
      PLATFORM_PRIVATE_WORKFLOW_HOSTS: privateHosts,
      PLATFORM_PRIVATE_CALLBACK_HOSTS: ['127.0.0.1', 'localhost'],
    },
  };
  return flowOf(chain([['HttpNode', { responsePath: 'working', ...config }]]), { live });
}

const call = async (config: object, privateHosts?: string[]) =>
  (await caller(config, privateHosts)).output({ name: 'a "b" & c' });

test('sends its method, headers and credentials, and takes any status for an answer', async () => {
  const server = await startServer((_request, response) =>
    response.writeHead(500, { 'content-type': 'application/json' }).end('{"a":1}'),
  );
  const answer = await call({
    uriTemplate: `${server.url}/?q={{encodeURIComponent data.name}}`,
    method: 'delete',
    headerInfo: [
      { key: 'X-Name', valueTemplate: '{{data.name}}' },
      { key: 'Content-Length', valueTemplate: '1' },
    ],
    authType: 'basic',
    authCredentials: { usernameTemplate: 'u', passwordTemplate: 'p' },
    bodyTemplate: 'été',
  });
  expect(answer).toMatchObject({
    statusCode: 500,
    body: { a: 1 },
    headers: { 'content-type': 'application/json' },
    requestDuration: expect.any(Number),
  });
  expect(server.calls).toMatchObject([
    {
      method: 'DELETE',
      url: '/?q=a%20%22b%22%20%26%20c',
      body: 'été',
      headers: { 'x-name': 'a "b" & c', authorization: 'Basic dTpw' },
    },
  ]);
});

test.each([
  [
    { bodyType: 'jsonTemplate', bodyTemplate: '{"n": {{jsonEncode data.name}}}' },
    'application/json',
    '{"n":"a \\"b\\" & c"}',
  ],
  [
    { bodyType: 'urlencoded', bodyFields: [{ keyTemplate: 'n', valueTemplate: '{{data.name}}' }] },
    'application/x-www-form-urlencoded',
    'n=a+%22b%22+%26+c',
  ],
  [{ bodyType: 'none', bodyTemplate: 'left over' }, undefined, ''],
])('sends a body of %j', async (config, type, body) => {
  const { url, calls } = await startServer();
  expect((await call({ uriTemplate: url, method: 'POST', ...config })).body).toBe('ok');
  expect([calls[0].headers['content-type'], calls[0].body]).toEqual([type, body]);
});

test('parses JSON that is served as text', async () => {
  const { url } = await startServer((_request, response) => response.end('{"a":1}'));
  expect((await call({ uriTemplate: url })).body).toEqual({ a: 1 });
});

test('a repeated call has the same idempotency key', async () => {
  const { url, calls } = await startServer();
  const flow = await caller({ uriTemplate: url });
  for (const id of ['one', 'one', 'two']) await flow.run({}, { id });
  const [first, repeat, other] = calls.map(({ headers }) => headers['idempotency-key']);
  expect([repeat === first, other === first]).toEqual([true, false]);
});

test('follows redirects, and keeps its secrets from another origin', async () => {
  const post = {
    method: 'POST',
    bodyTemplate: 'a',
    headerInfo: [{ key: 'x-api-key', valueTemplate: 'secret' }],
  };
  const near = await startServer(redirecting(302, '/next'));
  expect((await call({ ...post, uriTemplate: near.url })).body).toBe('arrived');
  expect(near.calls[1]).toMatchObject({ method: 'GET', body: '', headers: { 'x-api-key': 'secret' } });
  expect((await call({ uriTemplate: near.url, disableRedirects: true })).statusCode).toBe(302);

  const far = await startServer();
  await call({ ...post, uriTemplate: (await startServer(redirecting(307, far.url))).url });
  expect(far.calls).toMatchObject([{ method: 'POST', body: 'a' }]);
  expect(far.calls[0].headers).not.toHaveProperty('x-api-key');

  const loop = await startServer(redirecting(301, '/'));
  expect((await call({ uriTemplate: loop.url })).message).toContain('redirects more than 5 times');
  expect(loop.calls).toHaveLength(6);
  expect(
    (await call({ uriTemplate: (await startServer(redirecting(302, 'data:,a'))).url })).message,
  ).toContain('other than http');
});

test('connects to no private host, however it is written or reached', async () => {
  const { port, connections } = await startServer();
  const refused = { name: 'Forbidden', message: expect.stringContaining('its host is private') };
  for (const host of ['127.0.0.1', 'localhost', '2130706433', '[::ffff:127.0.0.1]']) {
    expect(await call({ uriTemplate: `http://${host}:${port}/` }, [])).toMatchObject(refused);
  }
  const listed = await startServer(redirecting(302, `http://localhost:${port}/`));
  expect(await call({ uriTemplate: listed.url })).toMatchObject(refused);

  await resolveEveryNameToLoopback();
  expect(await call({ uriTemplate: `http://plant.test:${port}/` })).toMatchObject(refused);
  expect(connections()).toBe(0);
});

test.each<[string, RequestListener, object, string, string]>([
  ['silence', () => {}, { timeoutTemplate: 0.05 }, 'Timeout', 'within 0.05 seconds'],
  [
    'a stalled body',
    (_request, response) => response.write('a'),
    { timeoutTemplate: 0.2 },
    'Timeout',
    'within 0.2 seconds',
  ],
  ['a dropped connection', (request) => request.socket.destroy(), {}, 'HttpError', 'socket hang up'],
  [
    'a change of protocol',
    (_request, response) => response.writeHead(101, { connection: 'upgrade', upgrade: 'x' }).end(),
    {},
    'HttpError',
    'without an answer',
  ],
  [
    'a large body',
    (_request, response) => response.end(Buffer.alloc(5 * 2 ** 20 + 1)),
    {},
    'HttpError',
    'limit of 5 MB',
  ],
  [
    'a line break in a header',
    () => {},
    { headerInfo: [{ key: 'a', valueTemplate: 'b\r\nc: d' }] },
    'HttpError',
    'Invalid character',
  ],
])('%s is an error, which names no more than the host', async (_name, respond, config, type, message) => {
  const uriTemplate = `${(await startServer(respond)).url}/secret`;
  const written = await call({ uriTemplate, ...config, errorBehavior: 'payloadPath', errorPath: 'working' });
  expect(written).toEqual({ type, message: expect.stringContaining(message) });
  expect(written.message).not.toContain('secret');
});

test('takes an answer just under the limit', async () => {
  const body = JSON.stringify(Array(2_600_000).fill(0));
  const { url } = await startServer((_request, response) =>
    response.writeHead(200, { 'content-type': 'application/json' }).end(body),
  );
  const live = { settings: { PLATFORM_PRIVATE_WORKFLOW_HOSTS: ['127.0.0.1'] } };
  const flow = await flowOf(
    chain([['HttpNode', { uriTemplate: url, responsePath: 'answer' }]], 'answer.body.length'),
    { live },
  );
  expect(await flow.output()).toBe(2_600_000);
});

test('a run makes at most 20 calls', async () => {
  const { url, calls } = await startServer();
  const live = { settings: { PLATFORM_PRIVATE_WORKFLOW_HOSTS: ['127.0.0.1'] } };
  const flow = await flowOf(chain(Array(21).fill(['HttpNode', { uriTemplate: url }])), { live });
  expect([(await flow.output()).message, calls.length]).toEqual(['A run is limited to 20 HTTP calls', 20]);
});

/** Starts a name server of the test's own, whose every A record is 127.0.0.1. */
async function resolveEveryNameToLoopback() {
  const server = createSocket('udp4', (query, { port, address }) => {
    const question = query.subarray(12, query.indexOf(0, 12) + 5);
    const isA = question.readUInt16BE(question.length - 4) === 1;
    const header = [query[0], query[1], 0x81, 0x80, 0, 1, 0, Number(isA), 0, 0, 0, 0];
    const record = isA ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 0, 0, 4, 127, 0, 0, 1] : [];
    server.send(Buffer.from([...header, ...question, ...record]), port, address);
  });
  await once(server.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  dns.setServers([`127.0.0.1:${server.address().port}`]);
}
