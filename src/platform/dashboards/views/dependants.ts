import type { Store } from '../../../ports/store.ts';
import { Collection } from '../../../storage/collection.ts';
import { shardOf } from '../../../storage/shards.ts';
import { newSecret } from '../../../support/secrets.ts';

/** For instances whose clocks differ. */
const MARGIN_MS = 60_000;
/** A record is kept this much longer than it must be, so that few calls write. */
const SPARE_MS = 600_000;

interface InUse {
  version: string;
  until: number;
  /** The realms of views that hold grants, and until when. */
  views: Record<string, number>;
}

/**
 * What dashboards have that rests on each realm of the platform's tokens. A realm has a record only while one is in
 * use, so a review of any other costs a single read. The record is written before rights or devices are read: a
 * change either finds it, or is seen by that read.
 */
export class Dependants {
  private readonly records: Collection<InUse>;

  constructor(store: Store) {
    this.records = new Collection(store, 'platformdashboardrealms', { expiresAt: ({ until }) => until });
  }

  /** Changes with every review of the realm. */
  async versionOf(realm: string): Promise<string | undefined> {
    const record = await this.records.get(shardOf(realm), realm);
    const now = Date.now();
    return (record && record.until > now + MARGIN_MS ? record : await this.keep(realm, now))?.version;
  }

  async addGrants(realm: string, realmOfViews: string, end: number): Promise<void> {
    await this.keep(realm, end, realmOfViews);
  }

  /** Changes the version, and gives the realms of views whose grants must be reviewed. */
  async noteChange(realm: string): Promise<string[]> {
    const record = await this.records.update(
      shardOf(realm),
      realm,
      (stored) => stored && { ...stored, version: newSecret() },
    );
    return Object.keys(unexpired(record?.views));
  }

  private keep(realm: string, end: number, realmOfViews?: string): Promise<InUse | undefined> {
    return this.records.update(shardOf(realm), realm, (stored) => {
      const kept = (realmOfViews ? stored?.views[realmOfViews] : stored?.until) ?? 0;
      if (kept > end + MARGIN_MS) return stored;
      const until = end + SPARE_MS;
      return {
        version: stored?.version ?? newSecret(),
        until: Math.max(until, stored?.until ?? 0),
        views: { ...unexpired(stored?.views), ...(realmOfViews && { [realmOfViews]: until }) },
      };
    });
  }
}

function unexpired(views: InUse['views'] = {}): InUse['views'] {
  return Object.fromEntries(Object.entries(views).filter(([, until]) => until > Date.now()));
}
