import type { Source } from '../base/cause.ts';
import { filterInSlices } from '../base/filter-in-slices.ts';
import type { Home } from '../base/home.ts';
import { type ListQuery, type Page, pageOf, passesFilter } from '../base/lists.ts';
import type { Part } from '../base/part.ts';
import { touched } from '../base/resource-store.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { ContentFields, FileEntry, FileFields, PlacedFile, Visibility } from './file.ts';
import { FileStorage } from './file-storage.ts';
import { LongDownloads } from './long-downloads.ts';
import {
  addEntry,
  directoryIdAt,
  entryAt,
  entryIn,
  fileIn,
  makeDirectories,
  moveEntry,
  placed,
  subtreeOf,
  type Tree,
} from './tree.ts';
import { permitUpload } from './uploads.ts';

export interface FileQuery extends ListQuery {
  type?: string;
  status?: string;
  /** Without it, the whole tree is listed. */
  directory?: string;
}

/** An application's public and private files. Each change is whole, and they are made as if one at a time. */
export class Files implements Part {
  readonly storage: FileStorage;
  readonly longDownloads = new LongDownloads();
  readonly counters = {
    fileCount: (applicationId: string): Promise<number> => this.count(applicationId, 'public'),
    privateFileCount: (applicationId: string): Promise<number> => this.count(applicationId, 'private'),
  };

  constructor(private readonly platform: PlatformBase) {
    this.storage = new FileStorage(platform);
  }

  async list(
    { applicationId, visibility }: Tree,
    query: FileQuery,
  ): Promise<Page<PlacedFile> & { parentExists: boolean }> {
    const { type, status, directory } = query;
    const { all, parentId } = await this.storage.read(applicationId, (entries) => ({
      all: entries.all(),
      parentId: directoryIdAt(entries, visibility, directory ?? ''),
    }));
    const wanted = (entry: FileEntry): boolean =>
      (directory ? entry.parentId === parentId : entry.visibility === visibility) &&
      (!type || entry.type === type) &&
      (!status || entry.status === status) &&
      passesFilter(entry, query);
    const page = pageOf(await filterInSlices(all, wanted), { ...query, filter: undefined });
    const byId = new Map(all.map((entry) => [entry.id, entry]));
    const items = page.items.map((entry) => placed(byId, applicationId, entry));
    return { ...page, items, filter: query.filter, parentExists: parentId !== undefined };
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
