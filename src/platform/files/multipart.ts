import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Request } from '../../http/messages.ts';
import { Refusal } from '../../support/refusal.ts';
import { MAX_FILE_BYTES } from './file.ts';

/** The file, and the form around it. */
const MAX_BODY_BYTES = MAX_FILE_BYTES + 2 ** 20;
const LIMITS = { fields: 32, fieldSize: 4096, files: 1, parts: 64 };

export interface FileForm {
  /** Those that come before the file. */
  fields: Map<string, string>;
  type: string;
  /** Throws a `Refusal` unless the whole form arrives. */
  content: AsyncIterable<Uint8Array>;
}

/** Reads a form up to its part named `file`, which then arrives as it is consumed. */
export async function openFileForm(request: Request): Promise<FileForm> {
  const contentType = request.headers.get('content-type') ?? '';
  if (!/^multipart\/form-data *;.*\bboundary=./i.test(contentType)) {
    throw new Refusal(400, 'The body must be multipart/form-data, with a boundary');
  }
  // Bundled, a CommonJS module has only its default export.
  const { Busboy } = (await import('@fastify/busboy')).default;
  return new Promise<FileForm>((resolve, reject) => {
    const fields = new Map<string, string>();
    const headers = { 'content-type': contentType };
    const parser = new Busboy({ headers, limits: LIMITS, isPartAFile: (name) => name === 'file' });
    const parsed = pipeline(request.chunks(MAX_BODY_BYTES), parser);
    parser.on('field', (name, value) => fields.set(name, value));
    parser.on('filesLimit', () => parser.destroy(new Refusal(400, 'The form has several parts named file')));
    parser.on('file', (_name, file, _fileName, _encoding, type) => {
      // Its reader hears of a failure from `contentOf`, and may not have begun yet.
      file.on('error', () => file.destroy());
      parsed.catch(() => file.destroy());
      resolve({ fields, type, content: contentOf(file, parsed) });
    });
    parsed.then(() => reject(new Refusal(400, 'The form has no part named file')), reject);
  }).catch(refuse);
}

async function* contentOf(file: Readable, parsed: Promise<void>): AsyncIterable<Uint8Array> {
  try {
    for await (const chunk of file) yield chunk;
  } catch (error) {
    await parsed.catch(refuse);
    refuse(error);
  }
  // Only the form's end proves that the file is whole.
  await parsed.catch(refuse);
}

function refuse(error: unknown): never {
  throw error instanceof Refusal ? error : new Refusal(400, 'The form is malformed or cut off');
}
