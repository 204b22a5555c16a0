import { isId, newId } from '../../identity/ids.ts';
import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { Refusal } from '../../support/refusal.ts';
import { Quota } from './quota.ts';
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
  if (count >= limit) throw limitReached(limit, label);
}

function limitReached(limit: number, label: string): Refusal {
  return new Refusal(400, `${label} limit of ${limit} is reached`);
}

/** Resources of one type by their parent's id, few enough to be sorted in memory. */
export class ResourceStore<Item extends Stamps> {
  private readonly items: Collection<Item>;
  private readonly quota: Quota;

  constructor(
    store: Store,
    collection: string,
    private readonly label: string,
    readonly limit: number,
  ) {
    this.items = new Collection(store, collection);
    this.quota = new Quota(store, collection, limit, async (parentId) =>
      (await this.all(parentId)).map(({ id }) => id),
    );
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
    const [added = limitReached(this.limit, this.label)] = await this.addMany(parentId, [item]);
    if (added instanceof Refusal) throw added;
    return added;
  }

  /** Gives each item as it is stored, or a refusal past the limit. Safe to repeat: an id that is taken keeps its item. */
  async addMany(parentId: string, items: Item[]): Promise<(Item | Refusal)[]> {
    const wanted = new Map(items.map((item) => [item.id, item]));
    const stored = await this.items.getMany(parentId, [...wanted.keys()]);
    const create = (current: Item | undefined, id: string): Item => {
      const item = current ?? (wanted.get(id) as Item);
      stored.set(id, item);
      return item;
    };
    const missing = [...wanted.keys()].filter((id) => !stored.has(id));
    await this.quota.within(parentId, missing, (ids) =>
      this.items.updateMany(parentId, ids, create, { areLikelyNew: true }),
    );
    return items.map(({ id }) => stored.get(id) ?? limitReached(this.limit, this.label));
  }

  /** Never brings back an item that was removed. */
  async change(parentId: string, id: string, edit: (item: Item) => Item): Promise<Item> {
    const changed = isId(id)
      ? await this.items.update(parentId, id, (item) => item && edit(item))
      : undefined;
    return found(changed, this.label);
  }

  /** As `change`, in batches. Items that are gone are passed over. */
  changeMany(parentId: string, ids: string[], edit: (item: Item) => Item): Promise<void> {
    return this.items.updateMany(parentId, [...new Set(ids)], (item) => item && edit(item));
  }

  remove(parentId: string, ...ids: string[]): Promise<void> {
    return this.items.remove(parentId, ...ids);
  }

  async clear(parentId: string): Promise<void> {
    await this.items.clear(parentId);
    await this.quota.clear(parentId);
  }
}
