import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Json } from '../../../../protocol/json.ts';
import { Refusal } from '../../../../support/refusal.ts';
import type { AddressGuard, OutgoingRequest } from '../../../base/address-guard.ts';
import { LimitError, NodeError } from '../../run/failures.ts';
import type { HeldMemory } from '../../run/held-memory.ts';

const MAX_REDIRECTS = 5;
const MAX_BODY_MEGABYTES = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
/** They govern the connection and the framing, which are ours. */
const RESERVED_HEADER =
  /^(?:host|connection|content-length|transfer-encoding|upgrade|expect|te|accept-encoding)$/;
/** Any other may hold a secret that is meant for the first origin alone. */
const HARMLESS_HEADER = /^(?:accept|content-type|user-agent|idempotency-key)$/;

interface HttpRequest extends Omit<OutgoingRequest, 'signal'> {
  url: URL;
}

interface CallOptions {
  guard: AddressGuard;
  /** For all of it, with redirects and the body. */
  seconds: number;
  followsRedirects: boolean;
  signal: AbortSignal;
  memory: HeldMemory;
}

interface HttpResponse {
  statusCode: number;
  headers: IncomingHttpHeaders;
  body: Json;
  requestDuration: number;
}

/** Any status is an answer. Errors name the host and no more of the URL, which may hold a secret. */
export async function callHttp(first: HttpRequest, options: CallOptions): Promise<HttpResponse> {
  const { guard, seconds, followsRedirects, memory } = options;
  const started = Date.now();
  const timeout = AbortSignal.timeout(Math.ceil(seconds * 1000));
  const signal = AbortSignal.any([options.signal, timeout]);
  let request = { ...first, headers: headersWhere(first.headers, (name) => !RESERVED_HEADER.test(name)) };
  try {
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const { url, ...outgoing } = request;
      const response = await guard.request(url, { ...outgoing, signal });
      const { statusCode = 0, headers } = response;
      if (!followsRedirects || !REDIRECTS.includes(statusCode) || headers.location === undefined) {
        const body = bodyOf(await readWhole(response, memory), headers['content-type']);
        return { statusCode, headers, body, requestDuration: Date.now() - started };
      }
      response.destroy();
      request = redirected(request, statusCode, headers.location);
    }
    throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
  } catch (error) {
    options.signal.throwIfAborted();
    if (error instanceof LimitError) throw error;
    const { host } = request.url;
    if (timeout.aborted) throw new NodeError('Timeout', `${host} did not answer within ${seconds} seconds`);
    const { message, code } = error as NodeJS.ErrnoException;
    throw new NodeError(
      error instanceof Refusal ? 'Forbidden' : 'HttpError',
      `The call to ${host} failed: ${message || code}`,
    );
  }
}

function redirected(request: HttpRequest, status: number, location: string): HttpRequest {
  const url = new URL(location, request.url);
  if (!/^https?:$/.test(url.protocol)) throw new Error('it redirects to something other than http or https');
  const isSameOrigin = url.origin === request.url.origin;
  const headers = headersWhere(request.headers, (name) => isSameOrigin || HARMLESS_HEADER.test(name));
  const becomesGet = status === 303 ? request.method !== 'HEAD' : status <= 302 && request.method === 'POST';
  if (!becomesGet) return { ...request, url, headers };
  return { url, method: 'GET', headers: headersWhere(headers, (name) => name !== 'content-type') };
}

async function readWhole(response: IncomingMessage, memory: HeldMemory): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of response) {
      memory.hold(chunk.length);
      bytes += chunk.length;
      if (bytes > MAX_BODY_MEGABYTES * 2 ** 20)
        throw new Error(`its answer passes the limit of ${MAX_BODY_MEGABYTES} MB`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } finally {
    memory.release(bytes);
  }
}

function bodyOf(bytes: Buffer, type = ''): Json {
  const text = decoded(bytes, /charset="?([\w-]+)/i.exec(type)?.[1]);
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function decoded(bytes: Buffer, charset = 'utf-8'): string {
  try {
    return new TextDecoder(charset).decode(bytes);
  } catch {
    return bytes.toString();
  }
}

function headersWhere(
  headers: Record<string, string>,
  keeps: (name: string) => boolean,
): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => keeps(name)));
}
