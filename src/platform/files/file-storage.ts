import type { SharedParts } from '../../optional/contract.ts';
import { IntentLog } from '../../storage/intent-log.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { isOutage } from '../../support/service-error.ts';
import { AtomicSets } from '../base/atomic-sets/atomic-sets.ts';
import type { ItemSet, ReadonlyItemSet } from '../base/atomic-sets/item-set.ts';
import { FILE_LIMITS, type FileEntry } from './file.ts';

/** More are left to the timer, so that deleting a large directory answers at once. */
const MAX_REMOVED_IN_CALL = 32;
const AT_ONCE = 8;

export type Edit<Result> = (entries: ItemSet<FileEntry>) => Result;

/**
 * An application's entries, and the blobs that they name. A blob is named before it is written, so one that no
 * entry names is of no more use. Work that may leave such a blob is noted first, for a timer to finish.
 */
export class FileStorage {
  private readonly sets: AtomicSets<FileEntry>;
  private readonly intents: IntentLog;

  constructor(private readonly parts: SharedParts) {
    const { live } = parts;
    this.sets = new AtomicSets(live, {
      collection: 'platformfiles',
      label: 'Application',
      cacheMegabytes: 32,
    });
    this.intents = new IntentLog(live.store, 'platformfiles');
  }

  read<Result>(
    applicationId: string,
    look: (entries: ReadonlyItemSet<FileEntry>) => Result,
  ): Promise<Result> {
    return this.sets.read(applicationId, look);
  }

  /** By itself, only for an edit after which every blob is still named. */
  change<Result>(applicationId: string, edit: Edit<Result>): Promise<Result> {
    const { entryMegabytes } = FILE_LIMITS;
    return this.sets.change(applicationId, (entries) => {
      const result = edit(entries);
      if (entries.bytes <= entryMegabytes * 2 ** 20) return result;
      throw new Refusal(
        400,
        `The limit of ${entryMegabytes} MB for the names and details of an application's files is reached`,
      );
    });
  }

  /** For any other. */
  changeAndDiscard<Result>(applicationId: string, edit: Edit<Result>): Promise<Result> {
    return this.intents.around([applicationId], () => this.discardAfter(applicationId, edit));
  }

  /** Writes a blob that an entry names as incoming, and then makes the edit that puts it to use. */
  writeBlob<Result>(
    applicationId: string,
    blobId: string,
    content: AsyncIterable<Uint8Array>,
    edit: Edit<Result>,
  ): Promise<Result> {
    return this.intents.around([applicationId], async () => {
      // Its own type is served with it by the app. Straight from storage, it must not be a page.
      await (await this.parts.blobs()).write(
        blobName(applicationId, blobId),
        content,
        'application/octet-stream',
      );
      return this.discardAfter(applicationId, edit).catch(async (error: unknown) => {
        if (error instanceof Refusal) await this.discard(applicationId, [blobId]);
        throw error;
      });
    });
  }

  /** Undefined if the blob is gone. */
  async readBlob(
    applicationId: string,
    blobId: string,
    offset: number,
    count: number,
  ): Promise<Buffer | undefined> {
    return (await (await this.parts.blobs()).read(blobName(applicationId, blobId), { offset, count }))?.bytes;
  }

  async clear(applicationId: string): Promise<void> {
    await this.sets.remove(applicationId);
    await (await this.parts.blobs()).remove(blobName(applicationId, ''));
  }

  resume(): Promise<void> {
    return this.intents.resume((applicationIds) =>
      mapConcurrently(applicationIds, 1, (id) => this.sweep(id)),
    );
  }

  private async discardAfter<Result>(applicationId: string, edit: Edit<Result>): Promise<Result> {
    const { result, unused } = await this.change(applicationId, (entries) => {
      const before = blobIdsOf(entries);
      const result = edit(entries);
      const after = blobIdsOf(entries);
      return { result, unused: [...before].filter((blobId) => !after.has(blobId)) };
    });
    await this.discard(applicationId, unused);
    return result;
  }

  private async discard(applicationId: string, blobIds: string[]): Promise<void> {
    try {
      if (blobIds.length <= MAX_REMOVED_IN_CALL) return await this.removeBlobs(applicationId, blobIds);
    } catch (error) {
      if (!isOutage(error)) throw error;
    }
    await this.intents.add([applicationId]);
  }

  private async sweep(applicationId: string): Promise<void> {
    const folder = blobName(applicationId, '');
    // Listed first: a blob that comes later may be named later, too.
    const blobIds = (await (await this.parts.blobs()).list(folder)).map((name) => name.slice(folder.length));
    const named = await this.read(applicationId, blobIdsOf).catch((error: unknown) => {
      if (error instanceof Refusal && error.status === 404) return new Set<string>();
      throw error;
    });
    await this.removeBlobs(
      applicationId,
      blobIds.filter((blobId) => !named.has(blobId)),
    );
  }

  private async removeBlobs(applicationId: string, blobIds: string[]): Promise<void> {
    await mapConcurrently(blobIds, AT_ONCE, async (blobId) =>
      (await this.parts.blobs()).removeOne(blobName(applicationId, blobId)),
    );
  }
}

function blobName(applicationId: string, blobId: string): string {
  return `files/${applicationId}/${blobId}`;
}

function blobIdsOf(entries: ReadonlyItemSet<FileEntry>): Set<string> {
  const blobIds = entries.all().flatMap(({ content, incomingBlobId }) => [content?.blobId, incomingBlobId]);
  return new Set(blobIds.filter((blobId) => blobId !== undefined));
}
