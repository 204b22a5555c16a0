import type { Live } from '../../live/live.ts';
import type { Revisions } from '../../live/sessions/change-marker.ts';
import { IntentLog } from '../../storage/intent-log.ts';
import { lazy } from '../../support/concurrency.ts';

/**
 * What the trigger remembers of some records, kept current by a counter in the change marker. The trigger reads
 * the marker anyway, so this costs nothing while they stay as they are, and nothing before the first is made.
 */
export class RevisionCache<Value> {
  private readonly intents: IntentLog;
  private known: { revision: number; value: () => Promise<Value> } | undefined;

  constructor(
    private readonly live: Pick<Live, 'store' | 'marker'>,
    private readonly name: string,
    private readonly load: () => Promise<Value>,
  ) {
    this.intents = new IntentLog(live.store, `revision-${name}`);
  }

  /** With every change that was answered before the marker was read. Undefined if there has never been one. */
  async at(revisions: Revisions): Promise<Value | undefined> {
    const revision = revisions[this.name];
    if (revision === undefined) return undefined;
    if (this.known?.revision !== revision) this.known = { revision, value: lazy(this.load) };
    return this.known.value();
  }

  /** For a caller outside the trigger, at one read. */
  async current(): Promise<Value | undefined> {
    return this.at((await this.live.marker.since(0)).revisions);
  }

  /** Stores a change and has every instance load again. If that breaks off, `raiseOverdue` does. */
  change<Result>(store: () => Promise<Result>): Promise<Result> {
    return this.intents.around([this.name], async () => {
      const result = await store();
      await this.live.marker.raiseRevision(this.name);
      return result;
    });
  }

  raiseOverdue(): Promise<void> {
    return this.intents.resume(() => this.live.marker.raiseRevision(this.name));
  }
}
