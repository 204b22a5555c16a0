import { WebSocket } from 'ws';
import type { GroupListener } from '../ports/pubsub.ts';

/** Not the reliable subprotocol, whose connections outlive their sockets: a listener has storage to resume from. */
const PROTOCOL = 'json.webpubsub.azure.v1';

interface Frame {
  type?: string;
  event?: string;
  data?: unknown;
}

/** Resolves at the service's greeting, by when the connection is in its token's groups. */
export function openSocket(
  url: string,
  listener: GroupListener,
  deadline: AbortSignal,
): Promise<{ close(): void }> {
  return new Promise((resolve, reject) => {
    deadline.throwIfAborted();
    const socket = new WebSocket(url, PROTOCOL);
    const close = (): void => socket.terminate();
    deadline.addEventListener('abort', close);
    socket.on('error', reject);
    socket.on('close', () => {
      reject(Object.assign(new Error('The socket closed before the greeting'), { code: 'ECONNRESET' }));
      listener.onClose();
    });
    socket.on('message', (text) => {
      try {
        const { type, event, data }: Frame = JSON.parse(String(text));
        if (type === 'message') listener.onMessage(data);
        else if (event === 'connected') resolve({ close });
        else if (event === 'disconnected') close();
      } catch {
        // Whatever it was is lost, and only the end of the socket tells the listener so.
        close();
      }
    });
  });
}
