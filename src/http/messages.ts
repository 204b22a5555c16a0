/** A request, free of the Functions library's types. */
export interface Request {
  method: string;
  /** The path's segments, decoded. */
  segments: string[];
  /** Without it, a `%2F` in a segment may have been sent as `%2F` or as `%252F`. */
  isPathAsSent?: boolean;
  query: URLSearchParams;
  headers: Pick<Headers, 'get' | 'entries'>;
  /** Scheme and host as the caller reaches the app, without a trailing slash. */
  origin: string;
  /** May read the body. */
  clientAddress(): Promise<string>;
  /** The body as it was sent. Past `limit`, 1 MB unless given, it is a 413 `Refusal`. */
  bytes(limit?: number): Promise<Buffer>;
  /** The body as it arrives, for one too large to hold. Not beside `bytes` or `clientAddress`, which read it too. */
  chunks(limit: number): AsyncIterable<Uint8Array>;
}

export interface Reply {
  status: number;
  headers?: Record<string, string>;
  /** A stream is read no faster than the caller takes it, and is cancelled if the caller leaves or stalls. */
  body?: string | Uint8Array | ReadableStream<Uint8Array>;
}

export type Responder = (request: Request) => Promise<Reply>;

export const NO_CONTENT: Reply = { status: 204 };

export function json<Body>(body: Body, status = 200): Reply {
  return {
    status,
    headers: { 'content-type': 'application/json; charset=utf-8' },
    body: JSON.stringify(body),
  };
}

export function plainText(body: string, status = 200): Reply {
  return { status, headers: { 'content-type': 'text/plain; charset=utf-8' }, body };
}

export function withHeaders(reply: Reply, headers: Record<string, string>): Reply {
  return { ...reply, headers: { ...reply.headers, ...headers } };
}
