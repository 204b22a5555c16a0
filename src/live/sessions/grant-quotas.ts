import type { Store } from '../../ports/store.ts';
import { Collection } from '../../storage/collection.ts';
import { shardOf } from '../../storage/shards.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';

/** A recount reads all of a holder's sessions, so it is done at most this often. */
const RECOUNT_SECONDS = 60;
const AT_ONCE = 16;

/** How much one holder of tokens may have granted at a time. */
export interface Quota {
  holder: string;
  sessions: number;
  grants: number;
  /** That of a group which the holder is in, such as a dashboard's guests. There must be room in both. */
  group?: Quota;
}

interface Usage {
  /** By session key: never fewer grants than it holds, and when they last grew. */
  sessions: Record<string, [grants: number, at: number]>;
  countedAt: number;
}

/**
 * Room is taken before grants are written, so a quota holds under races. A session keeps its place until it
 * ends, as a change of rights has to look at it until then.
 */
export class GrantQuotas {
  private readonly usages: Collection<Usage>;

  constructor(store: Store) {
    this.usages = new Collection(store, 'quotas');
  }

  /** Throws a 429 `Refusal` if there is no room. `count` gives a session's grants, or undefined if it has ended. */
  async take(
    quota: Quota,
    session: string,
    grants: number,
    count: (session: string) => Promise<number | undefined>,
  ): Promise<void> {
    try {
      await this.add(quota, session, grants);
    } catch (error) {
      if (!(error instanceof Refusal && (await this.recount(quota.holder, count)))) throw error;
      await this.add(quota, session, grants);
    }
  }

  async release(holder: string, session: string): Promise<void> {
    await this.change(holder, (usage) => {
      if (!usage?.sessions[session]) return usage;
      const { [session]: _, ...sessions } = usage.sessions;
      return Object.keys(sessions).length > 0 ? { ...usage, sessions } : undefined;
    });
  }

  private async add(quota: Quota, session: string, added: number): Promise<void> {
    await this.change(quota.holder, (usage = { sessions: {}, countedAt: 0 }) => {
      const [held] = usage.sessions[session] ?? [];
      if (held !== undefined && added === 0) return usage;
      const others = Object.values(usage.sessions);
      if (held === undefined && others.length >= quota.sessions)
        throw exceeded(`grant to ${quota.sessions} sessions`);
      if (others.reduce((sum, [grants]) => sum + grants, added) > quota.grants)
        throw exceeded(`hold ${quota.grants} grants`);
      return { ...usage, sessions: { ...usage.sessions, [session]: [(held ?? 0) + added, Date.now()] } };
    });
  }

  /** Frees the room of grants that were revoked or have expired. False if it is too soon. */
  private async recount(
    holder: string,
    count: (session: string) => Promise<number | undefined>,
  ): Promise<boolean> {
    const now = Date.now();
    const settled = now - RECOUNT_SECONDS * 1000;
    const before = await this.change(holder, (usage) =>
      usage && usage.countedAt < settled ? { ...usage, countedAt: now } : usage,
    );
    if (before?.countedAt !== now) return false;
    // Where room was taken lately, the grants may not be stored yet.
    const due = Object.entries(before.sessions).filter(([, [, at]]) => at < settled);
    const counts = await mapConcurrently(due, AT_ONCE, ([session]) => count(session));
    await this.change(holder, (usage) => {
      const sessions = { ...usage?.sessions };
      due.forEach(([session, [grants, at]], index) => {
        const counted = counts[index];
        if (counted === undefined) delete sessions[session];
        else if (sessions[session]?.[1] === at) sessions[session] = [Math.min(grants, counted), at];
      });
      return usage && { ...usage, sessions };
    });
    return true;
  }

  private change(
    holder: string,
    edit: (usage: Usage | undefined) => Usage | undefined,
  ): Promise<Usage | undefined> {
    return this.usages.update(shardOf(holder), holder, edit);
  }
}

function exceeded(limit: string): Refusal {
  return new Refusal(429, `A token's holder may ${limit} at a time`, {
    'retry-after': String(RECOUNT_SECONDS),
  });
}
