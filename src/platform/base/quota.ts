import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';

/** Azure ends an HTTP call after 230 seconds, so what was reserved longer ago is stored by now, or never will be. */
const RESERVED_MS = 240_000;

/** `taken - freed` is never less than the number of items. Both only grow, so racing writers cannot undo each other. */
interface Usage {
  taken: number;
  freed: number;
  /** When each id was given a place, until its item is stored. */
  reserved: Record<string, number>;
}

/**
 * Keeps a parent's items within a limit, across instances. A place is taken before its item is written. Removals
 * are not noted: the items are counted only the first time, and when no place seems to be left.
 */
export class Quota {
  private readonly usages: Collection<Usage>;

  constructor(
    store: Store,
    private readonly name: string,
    private readonly limit: number,
    private readonly storedIds: (parentId: string) => Promise<string[]>,
  ) {
    this.usages = new Collection(store, 'platformquotas');
  }

  /** Calls `write` with as many of the ids as there is room for, from the first on. */
  async within(parentId: string, ids: string[], write: (ids: string[]) => Promise<void>): Promise<void> {
    if (ids.length === 0) return;
    let granted = await this.reserve(parentId, ids);
    if (granted.length < ids.length) {
      await this.recount(parentId);
      granted = await this.reserve(parentId, ids);
    }
    if (granted.length === 0) return;
    await write(granted);
    await this.usages.update(parentId, this.name, (usage) => {
      if (!usage) return undefined;
      const reserved = reservations(usage);
      for (const id of granted) delete reserved[id];
      return { ...usage, reserved };
    });
  }

  clear(parentId: string): Promise<void> {
    return this.usages.remove(parentId, this.name);
  }

  private async reserve(parentId: string, ids: string[]): Promise<string[]> {
    const usage = await this.usages.update(parentId, this.name, (stored) => {
      if (!stored) return undefined;
      const reserved = reservations(stored);
      const room = Math.max(0, this.limit - (stored.taken - stored.freed));
      const added = ids.filter((id) => !reserved[id]).slice(0, room);
      if (added.length === 0) return stored;
      for (const id of added) reserved[id] = Date.now();
      return { ...stored, taken: stored.taken + added.length, reserved };
    });
    const reserved = reservations(usage);
    return ids.filter((id) => reserved[id]);
  }

  /** The usage is read first: whatever had a place by then is either still reserved, or found by the scan. */
  private async recount(parentId: string): Promise<void> {
    const before = await this.usages.get(parentId, this.name);
    const inUse = new Set([...Object.keys(reservations(before)), ...(await this.storedIds(parentId))]).size;
    const freed = (before?.taken ?? 0) - inUse;
    await this.usages.update(parentId, this.name, (usage) => {
      if (!usage) return { taken: 0, freed: -inUse, reserved: {} };
      return freed > usage.freed ? { ...usage, freed } : usage;
    });
  }
}

function reservations(usage: Usage | undefined): Usage['reserved'] {
  const oldest = Date.now() - RESERVED_MS;
  return Object.fromEntries(Object.entries(usage?.reserved ?? {}).filter(([, at]) => at > oldest));
}
