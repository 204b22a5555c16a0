import type { HttpRequest } from '@azure/functions';
import { clientAddress, UNKNOWN_ADDRESS } from '../http/client-address.ts';
import type { Request } from '../http/messages.ts';
import { LIMITS } from '../protocol/limits.ts';
import { Refusal } from '../support/refusal.ts';
import { trustedForwardedFor } from './forwarded-for.ts';
import { pathOf } from './request-path.ts';

/** `resource` is the path's first segment. */
export function fromHttpRequest(
  request: HttpRequest,
  resource: string,
  publicUrl: string | undefined,
): Request {
  const url = new URL(request.url);
  const { headers } = request;
  let body: Promise<Buffer> | undefined;
  const bytes = (limit: number = LIMITS.bodyBytes): Promise<Buffer> => {
    body ??= readBody(request, limit);
    return body;
  };
  return {
    method: request.method,
    ...pathOf(request, resource, url),
    query: request.query,
    headers,
    origin: publicUrl?.replace(/\/+$/, '') ?? url.origin,
    async clientAddress(): Promise<string> {
      const forwardedFor = await trustedForwardedFor(request, bytes);
      return forwardedFor === undefined ? UNKNOWN_ADDRESS : clientAddress(forwardedFor);
    },
    bytes,
    chunks: (limit) => chunksOf(request, limit),
  };
}

async function readBody(request: HttpRequest, limit: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of chunksOf(request, limit)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

async function* chunksOf({ body, headers }: HttpRequest, limit: number): AsyncIterable<Uint8Array> {
  const refuseOver = (size: number): void => {
    if (size > limit) throw new Refusal(413, `The request body passes the limit of ${limit / 2 ** 20} MB`);
  };
  refuseOver(Number(headers.get('content-length')));
  let size = 0;
  try {
    // Cancelling would destroy the socket that the refusal has to go out on.
    for await (const chunk of body?.values({ preventCancel: true }) ?? []) {
      size += chunk.length;
      refuseOver(size);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(400, 'The request body was cut off');
  }
}
