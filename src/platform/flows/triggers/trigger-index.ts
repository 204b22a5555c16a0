import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Live } from '../../../live/live.ts';
import type { Revisions } from '../../../live/sessions/change-marker.ts';
import { Collection } from '../../../storage/collection.ts';
import { coalesce, lazy, mapConcurrently } from '../../../support/concurrency.ts';
import type { Home } from '../../base/home.ts';
import { RevisionCache } from '../../base/revision-cache.ts';
import type { Flow } from '../flow.ts';
import type { FlowRecords } from '../flow-records.ts';
import { DEVELOP } from '../log/records.ts';
import type { FlowAddress } from '../queue/queued-run.ts';
import { TriggerSet } from './trigger-set.ts';

const ALL = 'all';
/** Mends what a change that broke off never told of. */
const RELOAD_MS = 5 * 60_000;

/** An application that has or had flows. */
interface Listing {
  home: Home;
  /** New with each change to its flows, so that one application's changes make no other load again. */
  revision: string;
}

export interface IndexedFlow {
  address: FlowAddress;
  /** Of its default version. */
  triggers: TriggerSet;
  /** Of the version with that name, or else of the default one. */
  triggersOf(version: string): Promise<TriggerSet>;
}

/** Every flow's triggers, in memory, current by the change marker. */
export class TriggerIndex {
  private readonly listings: Collection<Listing>;
  private readonly cache: RevisionCache<Map<string, Listing>>;
  private readonly loaded = new LRUCache<string, { revision: string; flows(): Promise<IndexedFlow[]> }>({
    max: 10_000,
    ttl: RELOAD_MS,
  });
  private latest: Revisions = {};
  private readonly readMarker = coalesce(async () => {
    this.latest = (await this.live.marker.since(0)).revisions;
  });

  constructor(
    private readonly live: Pick<Live, 'store' | 'marker'>,
    private readonly records: FlowRecords,
  ) {
    this.listings = new Collection(live.store, 'platformflowlistings');
    this.cache = new RevisionCache(live, 'flows', async () => {
      return new Map((await this.listings.list(ALL)).map(({ key, value }) => [key, value]));
    });
  }

  /** For a caller outside the trigger, at one read that concurrent callers share. */
  async revisions(): Promise<Revisions> {
    await this.readMarker();
    return this.latest;
  }

  async applicationIds(revisions: Revisions): Promise<string[]> {
    return [...((await this.cache.at(revisions))?.keys() ?? [])];
  }

  async flowsOf(applicationId: string, revisions?: Revisions): Promise<IndexedFlow[]> {
    const listing = (await this.cache.at(revisions ?? (await this.revisions())))?.get(applicationId);
    if (!listing) return [];
    let known = this.loaded.get(applicationId);
    if (known?.revision !== listing.revision) {
      known = { revision: listing.revision, flows: lazy(() => this.load(listing.home)) };
      this.loaded.set(applicationId, known);
    }
    return known.flows();
  }

  /** Wraps every change to flows or versions. */
  change<Result>(home: Home, store: () => Promise<Result>): Promise<Result> {
    const list = (): Promise<void> =>
      this.listings.put(ALL, home.applicationId, { home, revision: randomUUID() });
    return this.cache.change(async () => {
      // Before it too, so that no flow is stored where nobody would look.
      await list();
      const result = await store();
      await list();
      return result;
    });
  }

  async forget({ applicationId }: Home): Promise<void> {
    if (await this.listings.get(ALL, applicationId))
      await this.cache.change(() => this.listings.remove(ALL, applicationId));
  }

  raiseOverdue(): Promise<void> {
    return this.cache.raiseOverdue();
  }

  private async load(home: Home): Promise<IndexedFlow[]> {
    return mapConcurrently(await this.records.flows.all(home.applicationId), 8, (flow) =>
      this.index(home, flow),
    );
  }

  private async index(home: Home, flow: Flow): Promise<IndexedFlow> {
    const { versions } = this.records;
    const { id: flowId, defaultVersionId, enabled, armedAt } = flow;
    const develop = new TriggerSet(flow, flow);
    const triggers = defaultVersionId
      ? new TriggerSet(flow, await versions.find(flowId, defaultVersionId))
      : develop;
    const byName = lazy(async () => {
      const all = await versions.all(flowId);
      return new Map(all.map((version) => [version.version, new TriggerSet({ enabled, armedAt }, version)]));
    });
    return {
      address: { home, flowId },
      triggers,
      triggersOf: async (name) => (name === DEVELOP ? develop : ((await byName()).get(name) ?? triggers)),
    };
  }
}
