import type { Dependencies } from '../../live/dependencies.ts';
import { describeError } from '../../support/log.ts';
import { retry } from '../../support/retry.ts';
import { bytesOf } from '../../support/units.ts';
import type { FeedEntry } from './feed-head.ts';

/** Escaping may double it, and it still fits a frame. */
const MAX_ENTRIES_BYTES = 256 * 1024;

/** Says how far a feed has got. A reader looks in storage for whatever it does not bring. */
export interface FeedNotice {
  last: number;
  entries: FeedEntry[];
}

export function groupOfFeed(feedId: string): string {
  return `feed-${feedId}`;
}

/** Tells open streams of what has been stored. Nobody waits for it, so Web PubSub cannot hold up a writer. */
export class FeedNotices {
  /** By feed, while a send is under way: what is to follow it. */
  private readonly waiting = new Map<string, FeedNotice | undefined>();

  constructor(private readonly dependencies: Dependencies) {}

  send(feedId: string, notice: FeedNotice): void {
    const isSending = this.waiting.has(feedId);
    const earlier = this.waiting.get(feedId);
    const entries = [...(earlier?.entries ?? []), ...notice.entries];
    this.waiting.set(feedId, {
      last: Math.max(earlier?.last ?? 0, notice.last),
      entries: bytesOf(entries) <= MAX_ENTRIES_BYTES ? entries : [],
    });
    if (!isSending) void this.drain(feedId);
  }

  private async drain(feedId: string): Promise<void> {
    const { pubSub, metrics, log } = this.dependencies;
    for (let notice = this.waiting.get(feedId); notice; notice = this.waiting.get(feedId)) {
      this.waiting.set(feedId, undefined);
      // As text, which Web PubSub neither reshapes nor refuses for its depth.
      const body = JSON.stringify(JSON.stringify(notice));
      await retry(() => pubSub.send([groupOfFeed(feedId)], body), metrics.retry).catch((error: unknown) =>
        log.write('warn', 'streams were not told of a message', describeError(error)),
      );
    }
    this.waiting.delete(feedId);
  }
}
