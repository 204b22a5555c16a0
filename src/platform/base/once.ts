import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { shardOf } from '../../storage/shards.ts';
import { fingerprint } from '../../support/secrets.ts';
import { DAY_MS } from '../../support/units.ts';

/** Event Hubs and Storage Queues keep what may be repeated for up to a week. */
const KEPT_MS = 7 * DAY_MS;

interface Attempt<Plan, Result> {
  plan: Plan;
  done?: { result: Result };
}

/** Makes a change with a `Cause.id` the same change whenever it is repeated. */
export class Once<Plan, Result = void> {
  private readonly attempts: Collection<Attempt<Plan, Result>>;

  constructor(
    store: Store,
    private readonly kind: string,
  ) {
    this.attempts = new Collection(store, 'platformattempts', { expiresAt: () => Date.now() + KEPT_MS });
  }

  /**
   * `plan` holds what would differ in a repeat, such as the time. `work` is given that of the first attempt, and
   * runs again only if it did not finish. Without an id it simply runs, at no call.
   */
  async run(id: string | undefined, plan: Plan, work: (plan: Plan) => Promise<Result>): Promise<Result> {
    if (id === undefined) return work(plan);
    const key = fingerprint(`${this.kind}\n${id}`);
    const shard = shardOf(key);
    const isFirst = await this.attempts.create(shard, key, { plan });
    const attempt = (isFirst ? undefined : await this.attempts.get(shard, key)) ?? { plan };
    if (attempt.done) return attempt.done.result;
    const result = await work(attempt.plan);
    await this.attempts.put(shard, key, { ...attempt, done: { result } });
    return result;
  }
}
