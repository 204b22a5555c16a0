// The one place that reaches into the Functions library and its worker. With HTTP streams on, an invocation and its
// request reach the worker separately, and the library pairs them before any hook or handler runs. Left to itself:
// - It waits for ever for a request that the host's proxy drops, until the host restarts the whole worker.
// - It takes the headers from the host's binding data, where a query or body field called `Headers` replaces them.
// - It leaves a request that it cannot convert unanswered.
// - It writes a streamed reply as fast as it comes, and to its end, whether or not the caller is reading.
// test/local/azure-host.test.ts runs the real library through each case.

import { subscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import type { HttpResponseInit } from '@azure/functions';
import type { Log } from '../support/log.ts';
import { pacedBy } from './paced-body.ts';

/** The two are sent at the same moment, over loopback. */
const ARRIVAL_DEADLINE_MS = 5000;
/** How long a request that comes after its deadline is still told so. */
const LATE_MS = 60_000;

const UNREADABLE: HttpResponseInit = { status: 400, jsonBody: { errorMessage: 'The request is malformed' } };

type TriggerMetadata = Record<string, { json?: string | null } | undefined>;

interface CoreContext {
  invocationId: string;
  metadata: { bindings: Record<string, { type: string }> };
  request: { triggerMetadata: TriggerMetadata };
}

interface Invocation {
  getArguments(): Promise<{ context: object; inputs: unknown[] }>;
  invokeFunction(...args: unknown[]): Promise<unknown>;
}

interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
}

interface Core {
  getProgrammingModel(): { getInvocationModel(context: CoreContext): Invocation };
}

/** Call it after registering a function, which is when the library gives the worker its programming model. */
export function guardStreamedRequests(log: Log): void {
  const core: Core = createRequire(import.meta.url)('@azure/functions-core');
  const model = core.getProgrammingModel();
  const create = model.getInvocationModel.bind(model);
  const arrivals = new Arrivals();
  model.getInvocationModel = (context) => {
    const invocation = create(context);
    const isHttp = Object.values(context.metadata.bindings).some(({ type }) => type === 'httpTrigger');
    if (isHttp) guard(invocation, context, arrivals, log);
    return invocation;
  };
}

function guard(invocation: Invocation, context: CoreContext, arrivals: Arrivals, log: Log): void {
  const { invocationId } = context;
  const { triggerMetadata } = context.request;
  const getArguments = invocation.getArguments.bind(invocation);
  const invokeFunction = invocation.invokeFunction.bind(invocation);
  invocation.getArguments = async () => {
    // The library is asked only once the request is here, as its own wait cannot be ended and would leak.
    const { request, response } = await arrivals.take(invocationId);
    invocation.invokeFunction = async (...args) => {
      const reply = (await invokeFunction(...args)) as HttpResponseInit | undefined;
      return reply?.body instanceof ReadableStream
        ? { ...reply, body: pacedBy(response, reply.body, log) }
        : reply;
    };
    const headers = { ...request.headers, 'x-forwarded-for': forwardedFor(triggerMetadata) };
    triggerMetadata.Headers = { json: JSON.stringify(headers) };
    return getArguments().catch((error: Error) => {
      // Only the name, as the message may quote the path.
      if (!request.destroyed) log.write('warn', 'unreadable request', { error: error.name });
      invocation.invokeFunction = async () => UNREADABLE;
      return { context: { invocationId }, inputs: [] };
    });
  };
}

/** The host's proxy overwrites this header, so only the binding data has what Azure's front end wrote. */
function forwardedFor(triggerMetadata: TriggerMetadata): string | undefined {
  try {
    const headers = Object.entries(JSON.parse(triggerMetadata.Headers?.json ?? '{}'));
    return (
      new Headers(headers.filter(isForwardedFor) as [string, string][]).get('x-forwarded-for') ?? undefined
    );
  } catch {
    // A caller's field has taken the headers' place, and may hold anything.
    return undefined;
  }
}

function isForwardedFor([name]: [string, unknown]): boolean {
  return name.toLowerCase() === 'x-forwarded-for';
}

/** The requests that the host's proxy sends to the library's server, by invocation id. */
class Arrivals {
  private readonly early = new Map<string, Exchange>();
  private readonly awaited = new Map<string, (exchange: Exchange) => void>();

  constructor() {
    subscribe('http.server.request.start', (message) => {
      const exchange = message as Exchange;
      const id = exchange.request.headers['x-ms-invocation-id'];
      if (typeof id !== 'string') return;
      const receive = this.awaited.get(id);
      if (receive) receive(exchange);
      else this.early.set(id, exchange);
      this.awaited.delete(id);
    });
  }

  async take(id: string): Promise<Exchange> {
    const exchange = this.early.get(id);
    this.early.delete(id);
    return exchange ?? this.waitFor(id);
  }

  private waitFor(id: string): Promise<Exchange> {
    return new Promise((resolve, reject) => {
      const deadline = setTimeout(() => {
        this.awaited.set(id, ({ response }) => response.writeHead(503, { 'retry-after': '1' }).end());
        setTimeout(() => this.awaited.delete(id), LATE_MS).unref();
        reject(new Error('The request did not reach the worker: its caller left, or a header was refused'));
      }, ARRIVAL_DEADLINE_MS);
      this.awaited.set(id, (exchange) => {
        clearTimeout(deadline);
        resolve(exchange);
      });
    });
  }
}
