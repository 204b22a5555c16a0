import type { Reply, Request } from '../http/messages.ts';
import { pageFiles } from './page-files.ts';

/** The page holds the admin key and shows devices' text, so it runs no script but its own. */
const POLICY = [
  "default-src 'self'",
  "connect-src 'self' ws: wss:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

const serveFile = pageFiles('console.json');

export function serveConsole(request: Request): Promise<Reply> {
  const name = request.segments.slice(1).join('/') || 'index.html';
  return serveFile(request, name, { 'content-security-policy': POLICY });
}
