import type { FeedEntry } from './feed-head.ts';
import type { FeedNotice } from './feed-notices.ts';

/** A reader that is further behind is served from storage, at its own pace. */
const MAX_QUEUED_CHARACTERS = 1024 * 1024;

/** One stream's place in a feed. It reads storage once, and again only for what the notices did not bring. */
export class FeedReader {
  private readonly queue: { entries: FeedEntry[]; size: number }[] = [];
  private queuedSize = 0;
  /** The furthest that a notice has spoken of. */
  private last = 0;
  private hasRead = false;

  constructor(
    private position: number,
    private readonly readAfter: (position: number) => AsyncIterable<FeedEntry>,
  ) {}

  get isBehind(): boolean {
    return !this.hasRead || this.position < this.last;
  }

  hear(text: string): void {
    const { last, entries }: FeedNotice = JSON.parse(text);
    this.last = Math.max(this.last, last);
    if (last <= this.position || this.queuedSize + text.length > MAX_QUEUED_CHARACTERS) return;
    this.queue.push({ entries, size: text.length });
    this.queuedSize += text.length;
  }

  /** In order and once each, until it is behind no more. */
  async *catchUp(): AsyncIterable<FeedEntry> {
    while (this.isBehind || this.queue.length > 0) {
      const heard = this.queue.shift();
      this.queuedSize -= heard?.size ?? 0;
      if (!heard) this.hasRead = true;
      for await (const entry of heard?.entries ?? this.readAfter(this.position)) {
        if (heard && entry.number !== this.position + 1) continue;
        this.position = entry.number;
        yield entry;
      }
    }
  }
}
