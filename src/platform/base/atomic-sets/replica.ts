import { randomUUID } from 'node:crypto';
import { describeError, type Log } from '../../../support/log.ts';
import { bytesOf } from '../../../support/units.ts';
import { type Identified, ItemSet } from './item-set.ts';
import { EMPTY_HEAD, type Head, type Receipts, type SetDocuments } from './set-documents.ts';

/** Of a head's recent changes, and of its receipts. Every write stores the whole head. */
const INLINE_BYTES = 8 * 1024;
const MAX_SEGMENTS = 160;
const MIN_WASTED_BYTES = 256 * 1024;
const RESERVATION_MS = 10_000;

/** This instance's copy of one set. Its methods are called one at a time. */
export class Replica<Item extends Identified> {
  items = new ItemSet<Item>();
  private head: Head<Item> = EMPTY_HEAD;
  private etag: string | null = null;
  private readonly writerId = randomUUID();

  constructor(
    private readonly documents: SetDocuments<Item>,
    private readonly setId: string,
    private readonly log: Log,
  ) {}

  get isRemoved(): boolean {
    return this.head.isRemoved === true;
  }

  get reservation(): 'own' | 'foreign' | undefined {
    const { reservation } = this.head;
    if (!reservation || reservation.until < Date.now()) return undefined;
    return reservation.by === this.writerId ? 'own' : 'foreign';
  }

  /** Catches up with storage: one read, and one more for the segments that are new to it. */
  async refresh(): Promise<void> {
    for (let incomplete: string | null | undefined; ; ) {
      const { head, etag } = await this.documents.readHead(this.setId);
      if (etag === this.etag) return;
      if (etag === incomplete) throw new Error(`A stored segment of ${this.setId} is missing`);
      const continues = etag !== null && !head.isRemoved && head.epoch === this.head.epoch;
      const known = continues ? this.head.segments.length : 0;
      const changes = await this.documents.readSegments(this.setId, head, known);
      if (changes) {
        if (!continues) this.items = new ItemSet();
        this.items.replay([...changes, ...head.recent], head.itemBytes);
        [this.head, this.etag] = [head, etag];
        return;
      }
      // A rewrite has removed them since the head was read.
      incomplete = etag;
    }
  }

  /** A receipt that is in neither place is younger than this copy, whose next commit then fails. */
  async receipts(keys: string[]): Promise<Receipts> {
    const older = keys.filter((key) => !this.head.receipts[key]);
    return { ...(await this.documents.readReceipts(this.setId, older)), ...this.head.receipts };
  }

  reserve(): Promise<boolean> {
    const reservation = { by: this.writerId, until: Date.now() + RESERVATION_MS };
    return this.replaceHead({ ...this.head, reservation });
  }

  /**
   * Stores the edits of `items` and their receipts: all of them, by one write of the head, or none. False if
   * another writer was first. With `erases`, no earlier version of an item stays in the segments.
   */
  async commit(receipts: Receipts, erases: boolean): Promise<boolean> {
    const { documents, setId, head: before } = this;
    const archives = bytesOf(before.receipts) > INLINE_BYTES || erases;
    if (archives) await documents.writeReceipts(setId, before.receipts);
    const head = {
      ...(await (erases || this.isWasteful() ? this.rewrite() : this.append())),
      itemBytes: this.items.bytes,
      receipts: archives ? receipts : { ...before.receipts, ...receipts },
    };
    if (!(await this.replaceHead(head))) {
      const unused = head.segments.filter((key) => !before.segments.includes(key));
      await this.tidy(documents.removeSegments(setId, unused));
      return false;
    }
    this.items.keepEdits();
    if (head.epoch !== before.epoch) await this.tidy(documents.removeOutdatedSegments(setId, head));
    return true;
  }

  private isWasteful(): boolean {
    const { segments, segmentBytes } = this.head;
    return segments.length >= MAX_SEGMENTS || segmentBytes > 2 * this.items.bytes + MIN_WASTED_BYTES;
  }

  private async append(): Promise<Layout<Item>> {
    const { epoch, segments, segmentBytes } = this.head;
    const recent = [...this.head.recent, ...this.items.changes()];
    const bytes = bytesOf(recent);
    if (bytes <= INLINE_BYTES) return { epoch, segments, segmentBytes, recent };
    const added = await this.documents.writeSegments(this.setId, epoch, recent);
    return { epoch, segments: [...segments, ...added], segmentBytes: segmentBytes + bytes, recent: [] };
  }

  private async rewrite(): Promise<Layout<Item>> {
    const { epoch } = this.head;
    const segments = await this.documents.writeSegments(this.setId, epoch, this.items.all());
    return { epoch: epoch + 1, segments, segmentBytes: this.items.bytes, recent: [] };
  }

  private async replaceHead(head: Head<Item>): Promise<boolean> {
    const etag = await this.documents.writeHead(this.setId, head, this.etag);
    if (etag !== undefined) [this.head, this.etag] = [head, etag];
    return etag !== undefined;
  }

  /** The next rewrite removes what this leaves, so its failure is not the change's. */
  private tidy(removal: Promise<void>): Promise<void> {
    return removal.catch((error: unknown) =>
      this.log.write('warn', 'unused segments left', { setId: this.setId, ...describeError(error) }),
    );
  }
}

type Layout<Item> = Pick<Head<Item>, 'epoch' | 'segments' | 'segmentBytes' | 'recent'>;
