import { createHash } from 'node:crypto';
import { newId } from '../../identity/ids.ts';
import { Refusal } from '../../support/refusal.ts';
import { newSecret } from '../../support/secrets.ts';
import type { ItemSet } from '../base/atomic-sets/item-set.ts';
import type { Source } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import { type ListQuery, type Page, pageOf } from '../base/lists.ts';
import type { Part } from '../base/part.ts';
import { touched } from '../base/resource-store.ts';
import type { PlatformBase } from '../platform-base.ts';
import {
  type ContentFields,
  FILE_LIMITS,
  type FileEntry,
  type FileFields,
  MAX_FILE_BYTES,
  type PlacedFile,
  type UploadPermit,
  type Visibility,
} from './file.ts';
import { FileStorage } from './file-storage.ts';
import { guessType } from './media-types.ts';
import type { FileForm } from './multipart.ts';
import {
  addEntry,
  directoryIdAt,
  entryAt,
  entryIn,
  makeDirectories,
  moveEntry,
  placed,
  requireFit,
  roomFor,
  subtreeOf,
  type Tree,
} from './tree.ts';

const PERMIT_MS = 15 * 60_000;

export interface FileQuery extends ListQuery {
  type?: string;
  status?: string;
  /** Without it, the whole tree is listed. */
  directory?: string;
}

/** An application's public and private files. Each change is whole, and they are made as if one at a time. */
export class Files implements Part {
  readonly storage: FileStorage;
  readonly counters = {
    fileCount: (applicationId: string): Promise<number> => this.count(applicationId, 'public'),
    privateFileCount: (applicationId: string): Promise<number> => this.count(applicationId, 'private'),
  };

  constructor(private readonly platform: PlatformBase) {
    this.storage = new FileStorage(platform);
  }

  list(
    { applicationId, visibility }: Tree,
    query: FileQuery,
  ): Promise<Page<PlacedFile> & { parentExists: boolean }> {
    const { type, status, directory } = query;
    return this.storage.read(applicationId, (entries) => {
      const parentId = directoryIdAt(entries, visibility, directory ?? '');
      const wanted = (entry: FileEntry): boolean =>
        (directory ? entry.parentId === parentId : entry.visibility === visibility) &&
        (!type || entry.type === type) &&
        (!status || entry.status === status);
      const page = pageOf(entries.all().filter(wanted), query);
      const items = page.items.map((entry) => placed(entries, applicationId, entry));
      return { ...page, items, parentExists: parentId !== undefined };
    });
  }

  get(tree: Tree, id: string): Promise<PlacedFile> {
    const { applicationId } = tree;
    return this.storage.read(applicationId, (entries) =>
      placed(entries, applicationId, entryIn(entries, tree, id)),
    );
  }

  /** For callers without a token, so it also checks that the application still exists. */
  async find(
    applicationId: string,
    where: { id: string } | { visibility: Visibility; path: string },
  ): Promise<PlacedFile | undefined> {
    const file = await this.storage.read(applicationId, (entries) => {
      const entry = 'id' in where ? entries.get(where.id) : entryAt(entries, where.visibility, where.path);
      return entry && placed(entries, applicationId, entry);
    });
    return file && (await this.platform.applications.find(file.orgId, applicationId)) && file;
  }

  create(
    tree: Tree,
    { name, type, parentDirectory = '', ...fields }: FileFields,
    author: Source,
  ): Promise<PlacedFile> {
    return this.storage.change(tree.applicationId, (entries) => {
      const parentId = makeDirectories(entries, tree, parentDirectory, author);
      const entry = addEntry(entries, tree, { parentId, name, type }, author);
      return placed(
        entries,
        tree.applicationId,
        type === 'file' ? permitUpload(entries, entry, fields) : entry,
      );
    });
  }

  /** Ends the file's earlier form, and any upload that is under way. */
  renew(tree: Tree, id: string, fields: ContentFields): Promise<PlacedFile> {
    return this.storage.changeAndDiscard(tree.applicationId, (entries) =>
      placed(entries, tree.applicationId, permitUpload(entries, touched(fileIn(entries, tree, id)), fields)),
    );
  }

  move(
    tree: Tree,
    id: string,
    to: { name?: string; parentDirectory?: string },
    author: Source,
  ): Promise<PlacedFile> {
    return this.storage.change(tree.applicationId, (entries) => {
      const entry = entryIn(entries, tree, id);
      const { name = entry.name, parentDirectory } = to;
      const parentId = parentDirectory
        ? makeDirectories(entries, tree, parentDirectory, author)
        : entry.parentId;
      return placed(entries, tree.applicationId, moveEntry(entries, entry, parentId, name));
    });
  }

  remove(tree: Tree, id: string): Promise<FileEntry> {
    return this.storage.changeAndDiscard(tree.applicationId, (entries) => {
      const entry = entryIn(entries, tree, id);
      for (const each of subtreeOf(entries, entry)) entries.remove(each.id);
      return entry;
    });
  }

  /** Of uploads that overlap, the one that began last is kept. `permit` is that of the form, if one is used. */
  async upload(tree: Tree, id: string, form: FileForm, permit?: UploadPermit): Promise<PlacedFile> {
    const { applicationId } = tree;
    const blobId = newId();
    const room = await this.storage.changeAndDiscard(applicationId, (entries) => {
      const file = fileIn(entries, tree, id);
      if (permit && permit.id !== file.permit?.id)
        throw new Refusal(403, 'The upload form is no longer valid');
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
    return this.storage.writeBlob(applicationId, blobId, measured(), (entries) => {
      const { incomingBlobId, permit: _used, ...file } = fileIn(entries, tree, id);
      if (incomingBlobId !== blobId) throw new Refusal(409, 'A later upload of this file has begun');
      requireFit(size, roomFor(entries, id));
      const type = file.contentType || guessType(file.name, form.type);
      const content = { blobId, size, type, md5: hash.copy().digest('hex') };
      const completed = touched<FileEntry>({
        ...file,
        status: 'completed',
        fileSize: size,
        contentType: type,
        content,
      });
      entries.put(completed);
      return placed(entries, applicationId, completed);
    });
  }

  clearApplication({ applicationId }: Home): Promise<void> {
    return this.storage.clear(applicationId);
  }

  resumeJobs(): Promise<void> {
    return this.storage.resume();
  }

  private count(applicationId: string, visibility: Visibility): Promise<number> {
    return this.storage.read(
      applicationId,
      (entries) =>
        entries.all().filter((entry) => entry.visibility === visibility && entry.type === 'file').length,
    );
  }
}

function fileIn(entries: ItemSet<FileEntry>, tree: Tree, id: string): FileEntry {
  const entry = entryIn(entries, tree, id);
  if (entry.type === 'file') return entry;
  throw new Refusal(400, 'A directory has no content');
}

function permitUpload(entries: ItemSet<FileEntry>, file: FileEntry, fields: ContentFields): FileEntry {
  requireFit(fields.fileSize ?? 0, roomFor(entries, file.id));
  const permit = {
    id: newSecret(),
    expiresAt: Date.now() + PERMIT_MS,
    maxBytes: fields.fileSize || MAX_FILE_BYTES,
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
