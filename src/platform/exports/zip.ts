import { Refusal } from '../../support/refusal.ts';

/** Text is compressed in pieces of this length: shorter ones compress badly, and longer ones hold up other requests. */
const PIECE_LENGTH = 64 * 1024;
/** The format's own, without its 64-bit extension. */
const MAX_BYTES = 2 ** 32 - 1;

/** An archive that is written as its files are read. */
export async function* zip(
  files: Iterable<{ name: string; content: AsyncIterable<string> }>,
): AsyncIterable<Uint8Array> {
  const { Zip, ZipDeflate } = await import('fflate');
  const ready: Uint8Array[] = [];
  let written = 0;
  const archive = new Zip((error, bytes) => {
    if (error) throw error;
    written += bytes.length;
    ready.push(bytes);
  });
  for (const { name, content } of files) {
    const file = new ZipDeflate(name);
    archive.add(file);
    let piece = '';
    for await (const text of content) {
      piece += text;
      if (piece.length < PIECE_LENGTH) continue;
      file.push(Buffer.from(piece));
      piece = '';
      yield* ready.splice(0);
    }
    file.push(Buffer.from(piece), true);
    if (Math.max(written, file.size) > MAX_BYTES) throw new Refusal(413, 'A ZIP archive is limited to 4 GB');
    yield* ready.splice(0);
  }
  archive.end();
  yield* ready;
}
