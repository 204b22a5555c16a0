const BUSY_EVENTS_PER_SECOND = 200;
/** How long the first batch of a round waits for the other partitions' ones. */
const GATHER_MS = 50;
/** In intervals. A partition that is further behind has full batches, which gain nothing from company. */
const FAR_BEHIND = 10;

interface Beat {
  at: number;
  /** How many wait for it. */
  batches: number;
  passed: Promise<void>;
}

/**
 * A batch costs an execution, a checkpoint and a write per shard, however few events it has. So a busy instance
 * ends its batches on a common beat, `BATCH_INTERVAL` apart, and stores the next ones together.
 */
export class BatchPacing {
  private events = 0;
  private countedSince = 0;
  private eventsPerSecond = 0;
  /** The batches that are expected after the last beat, and when they can start. */
  private round: { missing: number; start: Promise<void>; startNow(): void } | undefined;
  private beat: Beat | undefined;
  private underWay = 0;
  /** Batches that have missed their beat, and wait for those under way. */
  private late: { batches: number; ended: Promise<void>; endNow(): void } | undefined;

  constructor(private readonly intervalMs: number) {}

  /** `since` is when the batch's first event was enqueued. */
  async run(events: number, since: number, handle: () => Promise<void>): Promise<void> {
    if (this.intervalMs === 0) return handle();
    const now = Date.now();
    const isBusy = this.isBusy(events, now);
    if (this.round && --this.round.missing === 0) this.round.startNow();
    this.underWay++;
    try {
      await this.round?.start;
      await handle();
    } finally {
      if (--this.underWay === 0) this.late?.endNow();
    }
    if (!isBusy || now - since >= FAR_BEHIND * this.intervalMs) return;
    const beatAt = (Math.floor(now / this.intervalMs) + 1) * this.intervalMs;
    const isOnTime = now - since < 2 * this.intervalMs + GATHER_MS && Date.now() < beatAt;
    await (isOnTime ? this.waitFor(beatAt) : this.waitForOthers());
  }

  private isBusy(events: number, now: number): boolean {
    this.events += events;
    if (now - this.countedSince >= 1000) {
      this.eventsPerSecond = (this.events * 1000) / (now - this.countedSince);
      this.events = 0;
      this.countedSince = now;
    }
    return this.eventsPerSecond > BUSY_EVENTS_PER_SECOND;
  }

  private waitFor(at: number): Promise<void> {
    if (this.beat?.at !== at) {
      // A timer can fire a millisecond early, which would put the next batch before this beat.
      const passed = new Promise((resolve) => setTimeout(resolve, at - Date.now() + 2));
      const beat: Beat = { at, batches: 0, passed: passed.then(() => this.gather(beat.batches)) };
      this.beat = beat;
    }
    this.beat.batches++;
    return this.beat.passed;
  }

  /** Apart, partitions make several times the calls, and so might never catch up with the beat again. */
  private waitForOthers(): Promise<void> | undefined {
    if (!this.late && this.underWay > 0) {
      let endNow = (): void => {};
      const ended = new Promise<void>((resolve) => {
        endNow = resolve;
      });
      const timeout = setTimeout(endNow, this.intervalMs);
      const late = {
        batches: 0,
        endNow,
        ended: ended.then(() => {
          clearTimeout(timeout);
          this.late = undefined;
          this.gather(late.batches);
        }),
      };
      this.late = late;
    }
    if (this.late) this.late.batches++;
    return this.late?.ended;
  }

  private gather(batches: number): void {
    let startNow = (): void => {};
    const start = new Promise<void>((resolve) => {
      startNow = resolve;
      setTimeout(resolve, GATHER_MS);
    });
    this.round = { missing: batches, start, startNow };
  }
}
