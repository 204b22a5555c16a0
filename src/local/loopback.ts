import { once } from 'node:events';
import type { Server as HttpServer } from 'node:http';
import { type AddressInfo, createServer, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** Resolves to the port, which is a free one if `port` is 0. */
export async function listen(server: Server, port: number): Promise<number> {
  await once(server.listen({ port, host: LOOPBACK, backlog: 4096 }), 'listening');
  return (server.address() as AddressInfo).port;
}

export async function closeServer(server: HttpServer): Promise<void> {
  const closed = once(server.close(), 'close');
  server.closeAllConnections();
  await closed;
}

/** `port` if it is free, and otherwise 0. */
export async function ifFree(port = 0): Promise<number> {
  const probe = createServer();
  try {
    await listen(probe, port);
    await once(probe.close(), 'close');
    return port;
  } catch {
    return 0;
  }
}

/** Without this `NO_PROXY`, the SDKs send even their calls to the stand-ins through a proxy that the environment names. */
export function noProxyFor(env: Record<string, string | undefined>): string {
  return [LOOPBACK, env.NO_PROXY ?? env.no_proxy].filter(Boolean).join();
}
