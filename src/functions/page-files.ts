import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { plainText, type Reply, type Request } from '../http/messages.ts';
import { lazy } from '../support/concurrency.ts';
import { fingerprint } from '../support/secrets.ts';

const CONTENT_TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.woff2': 'font/woff2',
};

interface PageFile {
  body: string | Buffer;
  etag: string;
  gzipped?: Buffer;
}

type ServeFile = (request: Request, name: string, headers: Record<string, string>) => Promise<Reply>;

/** Serves a page's files from the JSON document that the build made of them, which is read on first use. */
export function pageFiles(documentName: string): ServeFile {
  const loadFiles = lazy(async () => {
    const files: Record<string, string> = JSON.parse(
      await readFile(new URL(documentName, import.meta.url), 'utf8'),
    );
    return new Map<string, PageFile>(
      Object.entries(files).map(([name, text]) => [
        name,
        { body: name.endsWith('.woff2') ? Buffer.from(text, 'base64') : text, etag: fingerprint(text) },
      ]),
    );
  });

  return async ({ method, headers }, name, ownHeaders) => {
    const file = (await loadFiles()).get(name);
    if (!file || (method !== 'GET' && method !== 'HEAD')) return plainText('Not found', 404);
    const common = {
      etag: `W/"${file.etag}"`,
      vary: 'accept-encoding',
      'cache-control': 'no-cache',
      'content-type': CONTENT_TYPES[extname(name)] as string,
      'referrer-policy': 'no-referrer',
      ...ownHeaders,
    };
    if (headers.get('if-none-match') === common.etag) return { status: 304, headers: common };
    if (typeof file.body !== 'string' || !headers.get('accept-encoding')?.includes('gzip')) {
      return { status: 200, headers: common, body: file.body };
    }
    file.gzipped ??= gzipSync(file.body);
    return { status: 200, headers: { ...common, 'content-encoding': 'gzip' }, body: file.gzipped };
  };
}
