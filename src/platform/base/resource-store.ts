import { isId, newId } from '../../identity/ids.ts';
import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { Refusal } from '../../support/refusal.ts';
import { found } from './replies.ts';
import { iso } from './times.ts';

export interface Stamps {
  id: string;
  creationDate: string;
  lastUpdated: string;
}

export function newStamps(): Stamps {
  const now = iso(Date.now());
  return { id: newId(), creationDate: now, lastUpdated: now };
}

export function touched<Item extends Stamps>(item: Item): Item {
  return { ...item, lastUpdated: iso(Date.now()) };
}

export function requireRoom(count: number, limit: number, label: string): void {
  if (count >= limit) throw new Refusal(400, `${label} limit of ${limit} is reached`);
}

/** Resources of one type by their parent's id, few enough to be sorted in memory. */
export class ResourceStore<Item extends Stamps> {
  private readonly items: Collection<Item>;

  constructor(
    store: Store,
    collection: string,
    private readonly label: string,
    readonly limit: number,
  ) {
    this.items = new Collection(store, collection);
  }

  async find(parentId: string, id: string): Promise<Item | undefined> {
    return isId(id) ? this.items.get(parentId, id) : undefined;
  }

  async get(parentId: string, id: string): Promise<Item> {
    return found(await this.find(parentId, id), this.label);
  }

  async some(parentId: string, ids: string[]): Promise<Item[]> {
    return [...(await this.items.getMany(parentId, [...new Set(ids)])).values()];
  }

  async all(parentId: string): Promise<Item[]> {
    return (await this.items.list(parentId)).map(({ value }) => value);
  }

  async add(parentId: string, item: Item): Promise<Item> {
    requireRoom((await this.all(parentId)).length, this.limit, this.label);
    await this.items.put(parentId, item.id, item);
    return item;
  }

  /** Never brings back an item that was removed. */
  async change(parentId: string, id: string, edit: (item: Item) => Item): Promise<Item> {
    const changed = isId(id)
      ? await this.items.update(parentId, id, (item) => item && edit(item))
      : undefined;
    return found(changed, this.label);
  }

  remove(parentId: string, id: string): Promise<void> {
    return this.items.remove(parentId, id);
  }

  clear(parentId: string): Promise<void> {
    return this.items.clear(parentId);
  }
}
