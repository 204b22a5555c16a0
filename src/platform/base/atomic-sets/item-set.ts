import { randomInt } from 'node:crypto';
import { newId } from '../../../identity/ids.ts';
import { bytesOf } from '../../../support/units.ts';

export interface Identified {
  id: string;
}

/** An item as it now is, or the id of one that is removed. */
export type Change<Item> = Item | string;

type Key = string | number | boolean;

/** A key that at most one item has. Whoever puts an item sees to that. */
export interface UniqueIndex<Item> {
  name: string;
  keyOf(item: Item): Key | undefined;
}

export type ReadonlyItemSet<Item extends Identified> = Pick<ItemSet<Item>, 'size' | 'get' | 'all' | 'findBy'>;

/** Items in memory, with edits that can be taken back. An item is replaced, never changed in place. */
export class ItemSet<Item extends Identified> {
  /** Of all items, as JSON. */
  bytes = 0;
  private readonly items = new Map<string, Item>();
  private readonly indexes = new Map<string, { index: UniqueIndex<Item>; ids: Map<Key, string> }>();
  private edits: { id: string; before: Item | undefined; bytesBefore: number }[] = [];
  private highestId = '';

  get size(): number {
    return this.items.size;
  }

  /** A point to roll back to. */
  get editCount(): number {
    return this.edits.length;
  }

  get(id: string): Item | undefined {
    return this.items.get(id);
  }

  all(): Item[] {
    return [...this.items.values()];
  }

  /** An index is built by its first use. */
  findBy(index: UniqueIndex<Item>, key: Key): Item | undefined {
    let ids = this.indexes.get(index.name)?.ids;
    if (!ids) {
      ids = new Map();
      for (const item of this.items.values()) {
        const own = index.keyOf(item);
        if (own !== undefined) ids.set(own, item.id);
      }
      this.indexes.set(index.name, { index, ids });
    }
    return this.items.get(ids.get(key) ?? '');
  }

  /** Above every id in the set, so that sorting by id gives the order of insertion. */
  nextId(): string {
    const id = newId();
    if (id > this.highestId) return id;
    return (BigInt(`0x${this.highestId}`) + BigInt(randomInt(1, 2 ** 32))).toString(16).padStart(24, '0');
  }

  put(item: Item): void {
    this.edit(item.id, item);
  }

  remove(id: string): void {
    this.edit(id, undefined);
  }

  /** What the edits since the last `keepEdits` come to. */
  changes(): Change<Item>[] {
    return [...new Set(this.edits.map(({ id }) => id))].map((id) => this.items.get(id) ?? id);
  }

  keepEdits(): void {
    this.edits = [];
  }

  rollBack(editCount = 0): void {
    for (const { id, before, bytesBefore } of this.edits.splice(editCount).reverse()) {
      this.set(id, before);
      this.bytes = bytesBefore;
    }
  }

  /** Takes stored changes, oldest first. They may begin with some that it has had. */
  replay(changes: Change<Item>[], bytes: number): void {
    const latest = new Map<string, Item | undefined>(
      changes.map((change) => (typeof change === 'string' ? [change, undefined] : [change.id, change])),
    );
    for (const [id, item] of latest) this.set(id, item);
    this.bytes = bytes;
  }

  private edit(id: string, item: Item | undefined): void {
    const before = this.items.get(id);
    this.edits.push({ id, before, bytesBefore: this.bytes });
    this.bytes += (item ? bytesOf(item) : 0) - (before ? bytesOf(before) : 0);
    this.set(id, item);
  }

  private set(id: string, item: Item | undefined): void {
    const before = this.items.get(id);
    for (const { index, ids } of this.indexes.values()) {
      const [oldKey, newKey] = [before && index.keyOf(before), item && index.keyOf(item)];
      // In a replay, the key's next holder may have come first.
      if (oldKey !== undefined && ids.get(oldKey) === id) ids.delete(oldKey);
      if (newKey !== undefined) ids.set(newKey, id);
    }
    if (item) this.items.set(id, item);
    else this.items.delete(id);
    if (id > this.highestId) this.highestId = id;
  }
}
