import type { FeedReader } from './feed-reader.ts';

const RETRY_MS = 1000;
const KEEP_ALIVE = ': keepalive\n\n';
const GAP = { message: 'Some messages are no longer kept, or were too large, and are missing here' };

export interface EventStreamOptions {
  eventName: string;
  reader: FeedReader;
  /** The number of the entry after which it begins. */
  position: number;
  /** Whether it is to resume from a place that is no longer known. */
  beginsWithGap: boolean;
  /** Entries that arrived before it are passed over. */
  since: number;
  keepAliveMs: number;
  endsAt: number;
  idOf(number: number): string;
  /** Once, however it ends. */
  onEnd(error?: unknown): void;
}

/** A feed as server-sent events. Nothing is written ahead of the caller's reading. */
export class EventStream {
  readonly body: ReadableStream<Uint8Array>;
  private controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  private readonly deadline: NodeJS.Timeout;
  private wake: (() => void) | undefined;
  private hasEnded = false;

  constructor(private readonly options: EventStreamOptions) {
    const texts = this.texts();
    this.deadline = setTimeout(() => this.end(), options.endsAt - Date.now());
    this.body = new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          this.controller = controller;
        },
        pull: async () => {
          try {
            const { value } = await texts.next();
            if (value) this.controller?.enqueue(Buffer.from(value));
          } catch (error) {
            this.end(error);
          }
        },
        cancel: () => {
          this.controller = undefined;
          this.end();
        },
      },
      { highWaterMark: 0 },
    );
  }

  hear(notice: string): void {
    this.options.reader.hear(notice);
    this.wake?.();
  }

  /** Not another event is sent. */
  end(error?: unknown): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    clearTimeout(this.deadline);
    this.controller?.close();
    this.controller = undefined;
    this.wake?.();
    this.options.onEnd(error);
  }

  private async *texts(): AsyncGenerator<string, undefined> {
    const { reader, position, beginsWithGap, since, eventName, idOf } = this.options;
    // The id lets a stream resume that ends before its first event.
    yield `retry: ${RETRY_MS}\n${beginsWithGap ? event('gap', GAP, idOf(position)) : `id: ${idOf(position)}\n\n`}`;
    while (!this.hasEnded) {
      for await (const { number, data, arrivedAt = since } of reader.catchUp()) {
        if (arrivedAt < since) yield `id: ${idOf(number)}\n\n`;
        else yield event(data ? eventName : 'gap', data ?? GAP, idOf(number));
      }
      if (!reader.isBehind && !this.hasEnded && (await this.staysQuiet())) yield KEEP_ALIVE;
    }
  }

  private staysQuiet(): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.options.keepAliveMs, true);
      this.wake = () => {
        clearTimeout(timer);
        resolve(false);
      };
    });
  }
}

/** The id comes last, as some clients take it at once and would resume after an event that was cut off. */
function event(name: string, data: object, id: string): string {
  return `event: ${name}\ndata: ${JSON.stringify(data)}\nid: ${id}\n\n`;
}
