import { createHash } from 'node:crypto';
import { newId } from '../../identity/ids.ts';
import { Refusal } from '../../support/refusal.ts';
import { newSecret } from '../../support/secrets.ts';
import type { ItemSet } from '../base/atomic-sets/item-set.ts';
import { touched } from '../base/resource-store.ts';
import {
  type ContentFields,
  FILE_LIMITS,
  type FileEntry,
  MAX_FILE_BYTES,
  type PlacedFile,
  type UploadPermit,
} from './file.ts';
import type { FileStorage } from './file-storage.ts';
import { guessType } from './media-types.ts';
import type { FileForm } from './multipart.ts';
import { fileIn, placed, requireFit, roomFor, type Tree } from './tree.ts';

const PERMIT_MS = 15 * 60_000;

/** Of uploads that overlap, the one that began last is kept. `permit` is that of the form, if one is used. */
export async function upload(
  storage: FileStorage,
  tree: Tree,
  id: string,
  form: FileForm,
  permit?: UploadPermit,
): Promise<PlacedFile> {
  const { applicationId } = tree;
  const blobId = newId();
  const room = await storage.changeAndDiscard(applicationId, (entries) => {
    const file = fileIn(entries, tree, id);
    if (permit && permit.id !== file.permit?.id) throw new Refusal(403, 'The upload form is no longer valid');
    entries.put({ ...file, incomingBlobId: blobId });
    return roomFor(entries, id);
  });
  const hash = createHash('md5');
  let size = 0;
  async function* measured(): AsyncIterable<Uint8Array> {
    for await (const chunk of form.content) {
      size += chunk.length;
      requireAllowedSize(size, permit);
      requireFit(size, room);
      hash.update(chunk);
      yield chunk;
    }
  }
  return storage.writeBlob(applicationId, blobId, measured(), (entries) => {
    const { incomingBlobId, permit: _used, ...file } = fileIn(entries, tree, id);
    if (incomingBlobId !== blobId) throw new Refusal(409, 'A later upload of this file has begun');
    requireFit(size, roomFor(entries, id));
    const type = file.contentType || guessType(file.name, form.type);
    const content = { blobId, size, type, md5: hash.copy().digest('hex') };
    const completed = touched<FileEntry>({ ...file, status: 'completed', fileSize: size, content });
    entries.put(completed);
    return placed(entries, applicationId, completed);
  });
}

export function permitUpload(entries: ItemSet<FileEntry>, file: FileEntry, fields: ContentFields): FileEntry {
  requireFit(fields.fileSize ?? 0, roomFor(entries, file.id));
  const permit = {
    id: newSecret(),
    expiresAt: Date.now() + PERMIT_MS,
    maxBytes: fields.fileSize ?? MAX_FILE_BYTES,
  };
  const pending: FileEntry = { ...file, ...fields, status: 'pending', permit, incomingBlobId: undefined };
  entries.put(pending);
  return pending;
}

function requireAllowedSize(size: number, permit: UploadPermit | undefined): void {
  if (size > MAX_FILE_BYTES) throw new Refusal(413, `A file is limited to ${FILE_LIMITS.fileMegabytes} MB`);
  if (permit && size > permit.maxBytes) {
    throw new Refusal(
      413,
      `The file is larger than the fileSize of ${permit.maxBytes} that its form was made for`,
    );
  }
}
