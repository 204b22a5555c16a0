import { LRUCache } from 'lru-cache';
import type { BlockResult } from '../../../protocol/dashboards/block-data.ts';
import type { Block } from '../../../protocol/dashboards/blocks.ts';
import type { ContextValues } from '../../../protocol/dashboards/dashboard.ts';
import type { DataReply, DataRequest } from '../../../protocol/dashboards/views.ts';
import { fingerprint } from '../../../support/secrets.ts';
import { actionsOf, mayDo } from '../actions/permissions.ts';
import { type DeviceFinders, newFinders } from '../data/device-finder.ts';
import { rangeOf } from '../data/periods.ts';
import { collectResults, type Sized, sized } from '../data/results.ts';
import type { DataServices } from '../data/source.ts';
import type { Run } from '../run.ts';
import { startRun } from '../start-run.ts';
import type { Viewing } from './admission.ts';
import type { Dependants } from './dependants.ts';
import { countForGuests, countForHolder, VIEW_LIMITS } from './limits.ts';
import { type OpenView, VIEW_ENDED } from './views.ts';

/** The shortest `refreshRate`. */
const SHARED_MS = 5000;
const CACHE_BYTES = 32 * 2 ** 20;
const GONE: BlockResult = { error: 'This block has been removed' };

/** Reads views' blocks. Those who ask an instance for the same within a few seconds share one read. */
export class SharedReads {
  private readonly recent = new LRUCache<string, Sized>({
    ttl: SHARED_MS,
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ bytes }) => bytes + 200,
  });
  private readonly running = new Map<string, Promise<Sized>>();
  private readonly finders = new LRUCache<string, DeviceFinders>({
    max: 16,
    ttl: SHARED_MS,
    ttlAutopurge: true,
  });

  constructor(
    private readonly platform: DataServices,
    private readonly dependants: Dependants,
  ) {}

  async read({ token, viewing }: OpenView, request: DataRequest): Promise<DataReply> {
    const { dashboard } = viewing;
    // Before any device is read, so that what is kept under a version is never older than it.
    const version = await this.versionOf(viewing);
    const run = await this.runOf(viewing, token.claims.ctx, version);
    const range = rangeOf(dashboard, request);
    const isUsual = run.hasDefaults && JSON.stringify(range) === JSON.stringify(rangeOf(dashboard, {}));
    const common = fingerprint(JSON.stringify([version, run.values, range]));
    const wanted = [...new Map(request.blocks.map(({ id, duration }) => [id, duration]))].map(
      ([id, chosen]) => {
        const block = dashboard.blocks.find((each) => each.id === id);
        const duration = block?.blockType === 'graph' ? chosen : undefined;
        return { id, block, duration, key: `${common} ${duration} ${id}` };
      },
    );
    const own = wanted.filter(
      ({ key, duration }) => (!isUsual || duration) && !this.recent.has(key) && !this.running.has(key),
    );
    await this.count(own.length, viewing);
    const blocks = await collectResults(wanted, async ({ block, duration, key }) => {
      if (!block) return sized(GONE);
      const read = async (): Promise<Sized> => sized(await run.read(block, range, duration));
      return mayUpdate(block, viewing) ? read() : this.shared(key, read);
    });
    return { revision: dashboard.revision, blocks };
  }

  private async shared(key: string, read: () => Promise<Sized>): Promise<Sized> {
    const known = this.recent.get(key) ?? this.running.get(key);
    if (known) return known;
    const running = read();
    this.running.set(key, running);
    try {
      this.recent.set(key, await running);
      return await running;
    } finally {
      this.running.delete(key);
    }
  }

  private async runOf(viewing: Viewing, ctx: ContextValues, version: string): Promise<Run> {
    const finders = this.finders.get(version);
    const shared = finders && (await startRun(this.platform, viewing, ctx, finders));
    // What it refuses may be a device that is newer than its lists.
    if (shared && shared.refused === undefined) return shared;
    const fresh = newFinders(this.platform.devices);
    this.finders.set(version, fresh);
    const run = await startRun(this.platform, viewing, ctx, fresh);
    // The page would show the default's data under the name of the value that it asked for.
    if (run.refused !== undefined) throw VIEW_ENDED;
    return run;
  }

  /** Changes with the dashboard, and with anything that may narrow what it shows. */
  private async versionOf({ dashboard, applications }: Viewing): Promise<string> {
    const realms = new Set([...applications.values()].map(({ orgId }) => orgId));
    const versions = await Promise.all([...realms].map((realm) => this.dependants.versionOf(realm)));
    return JSON.stringify([dashboard.id, dashboard.revision, [...applications.keys()], versions]);
  }

  private async count(reads: number, viewing: Viewing): Promise<void> {
    if (reads === 0) return;
    const { rateLimiter } = this.platform.live;
    await countForHolder(rateLimiter, VIEW_LIMITS.reads, viewing, reads);
    await countForGuests(rateLimiter, VIEW_LIMITS.reads, viewing, reads);
  }
}

/** Whoever has just acknowledged an event must not see it as new again. */
function mayUpdate(block: Block, viewing: Viewing): boolean {
  return actionsOf(block).includes('event') && mayDo('event', block, viewing);
}
