import type { Reply, Request } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Content, PlacedFile } from './file.ts';
import type { Files } from './files.ts';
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
  file: PlacedFile,
  { blobId, size, type, md5 }: Content,
  { storage, longDownloads }: Files,
): Promise<Reply | undefined> {
  const { applicationId, name, visibility } = file;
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
  if (end - start <= PIECE_BYTES) {
    const body = await pieceAt(start);
    return body && { ...reply, body };
  }

  const running = longDownloads.begin(file);
  let offset = start;
  const nextPiece = async (): Promise<Buffer | undefined> => {
    let piece: Buffer | undefined;
    try {
      running.activeAt = Date.now();
      piece = await pieceAt(offset);
      offset += PIECE_BYTES;
      return piece;
    } finally {
      if (!piece || offset >= end) longDownloads.end(running);
    }
  };
  // Read before the status is sent, while a failure can still be answered.
  const first = await nextPiece();
  if (!first) return undefined;
  const body = new ReadableStream<Uint8Array>(
    {
      start: (controller) => controller.enqueue(first),
      async pull(controller): Promise<void> {
        const piece = await nextPiece();
        if (!piece) throw new Error('A file was replaced or deleted during its download');
        controller.enqueue(piece);
        if (offset >= end) controller.close();
      },
      cancel: () => longDownloads.end(running),
    },
    { highWaterMark: 0 },
  );
  return { ...reply, body };
}

/** HTTP lets a server ignore what is not one well-formed range. */
function rangeOf({ headers }: Request, size: number): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.get('range') ?? '') ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start < size) return { start, end: first && last ? Math.min(size, Number(last) + 1) : size };
  throw new Refusal(416, `The file has only ${size} bytes`, { 'content-range': `bytes */${size}` });
}
