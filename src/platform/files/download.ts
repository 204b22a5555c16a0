import type { Reply, Request } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Content, PlacedFile } from './file.ts';
import type { FileStorage } from './file-storage.ts';
import { contentHeaders } from './media-types.ts';

/** What a download holds in memory at a time. */
const PIECE_BYTES = 2 * 2 ** 20;

interface ByteRange {
  start: number;
  /** Exclusive. */
  end: number;
}

/** Undefined if the content has been replaced or deleted since the file was read. */
export async function download(
  request: Request,
  { applicationId, name, visibility }: PlacedFile,
  { blobId, size, type, md5 }: Content,
  storage: FileStorage,
): Promise<Reply | undefined> {
  const etag = `"${md5}"`;
  const headers = {
    ...contentHeaders(name, type),
    etag,
    'accept-ranges': 'bytes',
    // A cache asks each time, so that a move, a deletion or an upload shows at once.
    'cache-control': visibility === 'public' ? 'no-cache' : 'no-store',
  };
  if (request.headers.get('if-none-match')?.includes(etag)) return { status: 304, headers };

  const range = (request.headers.get('if-range') ?? etag) === etag ? rangeOf(request, size) : undefined;
  const { start, end } = range ?? { start: 0, end: size };
  const reply = {
    status: range ? 206 : 200,
    headers: {
      ...headers,
      'content-length': String(end - start),
      ...(range && { 'content-range': `bytes ${start}-${end - 1}/${size}` }),
    },
  };
  if (request.method === 'HEAD' || size === 0) return reply;

  const pieceAt = (offset: number): Promise<Buffer | undefined> =>
    storage.readBlob(applicationId, blobId, offset, Math.min(PIECE_BYTES, end - offset));
  // Read before the status is sent, while a failure can still be answered.
  const first = await pieceAt(start);
  if (!first) return undefined;
  async function* pieces(head: Buffer): AsyncIterable<Uint8Array> {
    yield head;
    for (let offset = start + PIECE_BYTES; offset < end; offset += PIECE_BYTES) {
      const piece = await pieceAt(offset);
      if (!piece) throw new Error('A file was replaced or deleted during its download');
      yield piece;
    }
  }
  return { ...reply, body: end - start > PIECE_BYTES ? ReadableStream.from(pieces(first)) : first };
}

/** HTTP lets a server ignore what is not one well-formed range. */
function rangeOf({ headers }: Request, size: number): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.get('range') ?? '') ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start < size) return { start, end: first && last ? Math.min(size, Number(last) + 1) : size };
  throw new Refusal(416, `The file has only ${size} bytes`, { 'content-range': `bytes */${size}` });
}
