import { isId } from '../../identity/ids.ts';
import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { shardOf } from '../../storage/shards.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { groupBy } from '../../support/lists.ts';
import { requireRoom } from '../base/resource-store.ts';
import { parentIdOf, type StoredDashboard } from './dashboard.ts';

const DASHBOARDS_PER_PARENT = 200;
const AT_ONCE = 8;

/** A guest knows only a dashboard's id, so records lie by id. A record alone says whose it is. */
export class DashboardStore {
  private readonly records: Collection<StoredDashboard>;
  /** By application or owner. An entry is written before its record, and removed after it. */
  private readonly listings: Collection<true>;

  constructor(store: Store) {
    this.records = new Collection(store, 'platformdashboards');
    this.listings = new Collection(store, 'platformdashboardlistings');
  }

  async find(id: string): Promise<StoredDashboard | undefined> {
    return isId(id) ? this.records.get(shardOf(id), id) : undefined;
  }

  async all(parentId: string): Promise<StoredDashboard[]> {
    const ids = (await this.listings.list(parentId)).map(({ key }) => key);
    const shards = await mapConcurrently(groupBy(ids, shardOf), AT_ONCE, ([shard, keys]) =>
      this.records.getMany(shard, keys),
    );
    return shards
      .flatMap((shard) => [...shard.values()])
      .filter(({ parent }) => parentIdOf(parent) === parentId);
  }

  async requireRoom(parentId: string, more: number): Promise<void> {
    if ((await this.listings.list(parentId)).length + more <= DASHBOARDS_PER_PARENT) return;
    requireRoom((await this.all(parentId)).length + more - 1, DASHBOARDS_PER_PARENT, 'Dashboard');
  }

  async add(dashboard: StoredDashboard): Promise<void> {
    const { id, parent } = dashboard;
    await this.requireRoom(parentIdOf(parent), 1);
    await this.list(parentIdOf(parent), id);
    await this.records.put(shardOf(id), id, dashboard);
  }

  /** Never brings back one that was removed. An edit that gives undefined removes it. */
  change(
    id: string,
    edit: (dashboard: StoredDashboard) => StoredDashboard | undefined,
  ): Promise<StoredDashboard | undefined> {
    return this.records.update(shardOf(id), id, (dashboard) => dashboard && edit(dashboard));
  }

  list(parentId: string, id: string): Promise<void> {
    return this.listings.put(parentId, id, true);
  }

  unlist(parentId: string, id: string): Promise<void> {
    return this.listings.remove(parentId, id);
  }

  unlistAll(parentId: string): Promise<void> {
    return this.listings.clear(parentId);
  }
}
