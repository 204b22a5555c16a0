import { groupBy } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import { newSecret } from '../../support/secrets.ts';
import type { ItemSet, ReadonlyItemSet, UniqueIndex } from '../base/atomic-sets/item-set.ts';
import type { Source } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import { found } from '../base/replies.ts';
import { newStamps, requireRoom, touched } from '../base/resource-store.ts';
import { FILE_LIMITS, type FileEntry, type PlacedFile, type Visibility } from './file.ts';
import { namesIn, requireShortPath } from './paths.ts';

// An entry names its parent, not its path, so moving a directory changes one entry.

/** One of an application's two trees. */
export interface Tree extends Home {
  visibility: Visibility;
}

type Entries = ItemSet<FileEntry>;
type ReadonlyEntries = ReadonlyItemSet<FileEntry>;
type EntriesById = Pick<ReadonlyEntries, 'get'>;

const BY_NAME: UniqueIndex<FileEntry> = {
  name: 'name',
  keyOf: ({ parentId, name }) => `${parentId}/${name}`,
};

export function entryIn(entries: ReadonlyEntries, { visibility }: Tree, id: string): FileEntry {
  const entry = entries.get(id);
  return found(entry?.visibility === visibility ? entry : undefined, 'File');
}

export function fileIn(entries: ReadonlyEntries, tree: Tree, id: string): FileEntry {
  const entry = entryIn(entries, tree, id);
  if (entry.type === 'file') return entry;
  throw new Refusal(400, 'A directory has no content');
}

export function entryAt(
  entries: ReadonlyEntries,
  visibility: Visibility,
  path: string,
): FileEntry | undefined {
  let entry: FileEntry | undefined;
  for (const name of namesIn(path)) {
    entry = childOf(entries, entry?.id ?? visibility, name);
    if (!entry) return undefined;
  }
  return entry;
}

/** What the entries of that directory have as `parentId`. */
export function directoryIdAt(
  entries: ReadonlyEntries,
  visibility: Visibility,
  path: string,
): string | undefined {
  if (namesIn(path).length === 0) return visibility;
  const entry = entryAt(entries, visibility, path);
  return entry?.type === 'directory' ? entry.id : undefined;
}

export function placed(entries: EntriesById, applicationId: string, entry: FileEntry): PlacedFile {
  return { ...entry, applicationId, parentDirectory: directoryOf(entries, entry) };
}

/** The entry, and all beneath it. */
export function subtreeOf(entries: ReadonlyEntries, top: FileEntry): FileEntry[] {
  const subtree = [top];
  if (top.type === 'file') return subtree;
  const children = groupBy(entries.all(), ({ parentId }) => parentId);
  for (const { id } of subtree) subtree.push(...(children.get(id) ?? []));
  return subtree;
}

export function addEntry(
  entries: Entries,
  { orgId, visibility }: Tree,
  fields: Pick<FileEntry, 'parentId' | 'name' | 'type'>,
  author: Source,
): FileEntry {
  requireRoom(entries.size, FILE_LIMITS.entries, 'File');
  const entry: FileEntry = {
    ...fields,
    ...newStamps(),
    orgId,
    visibility,
    status: fields.type === 'file' ? 'pending' : 'completed',
    authorId: author.sourceId,
    authorType: author.sourceType,
    signingKey: newSecret(),
  };
  requireFreeName(entries, entry);
  requireShortPath(directoryOf(entries, entry), entry.name);
  entries.put(entry);
  return entry;
}

/** Makes those that are missing, and returns the last one's id. */
export function makeDirectories(entries: Entries, tree: Tree, path: string, author: Source): string {
  let parentId: string = tree.visibility;
  for (const name of namesIn(path)) {
    const entry =
      childOf(entries, parentId, name) ??
      addEntry(entries, tree, { parentId, name, type: 'directory' }, author);
    if (entry.type === 'file') throw new Refusal(400, `parentDirectory: ${pathOf(entries, entry)} is a file`);
    parentId = entry.id;
  }
  return parentId;
}

export function moveEntry(entries: Entries, entry: FileEntry, parentId: string, name: string): FileEntry {
  if (parentId === entry.parentId && name === entry.name) return entry;
  const moved = touched({ ...entry, parentId, name });
  const subtree = subtreeOf(entries, moved);
  if (subtree.some(({ id }) => id === parentId)) {
    throw new Refusal(400, 'parentDirectory: a directory cannot be moved into itself');
  }
  requireFreeName(entries, moved);
  entries.put(moved);
  const paths = new Map([[parentId, directoryOf(entries, moved)]]);
  for (const each of subtree) {
    const directory = paths.get(each.parentId) ?? '';
    requireShortPath(directory, each.name);
    paths.set(each.id, `${directory}${each.name}/`);
  }
  return moved;
}

/** The bytes that this file may have, beside the application's others. */
export function roomFor(entries: ReadonlyEntries, fileId: string): number {
  const used = entries
    .all()
    .reduce((sum, { id, content }) => sum + (id === fileId ? 0 : (content?.size ?? 0)), 0);
  return FILE_LIMITS.applicationMegabytes * 2 ** 20 - used;
}

export function requireFit(size: number, room: number): void {
  if (size <= room) return;
  throw new Refusal(
    400,
    `The limit of ${FILE_LIMITS.applicationMegabytes} MB for an application's files is reached`,
  );
}

function childOf(entries: ReadonlyEntries, parentId: string, name: string): FileEntry | undefined {
  return entries.findBy(BY_NAME, `${parentId}/${name}`);
}

function requireFreeName(entries: ReadonlyEntries, entry: FileEntry): void {
  const holder = childOf(entries, entry.parentId, entry.name);
  if (holder) throw new Refusal(400, `${pathOf(entries, holder)} already exists, with the id ${holder.id}`);
}

function pathOf(entries: ReadonlyEntries, entry: FileEntry): string {
  return directoryOf(entries, entry) + entry.name;
}

function directoryOf(entries: EntriesById, { parentId }: FileEntry): string {
  let path = '/';
  for (let parent = entries.get(parentId); parent; parent = entries.get(parent.parentId)) {
    path = `/${parent.name}${path}`;
  }
  return path;
}
