import type { BlockResult } from '../../protocol/dashboards/block-data.ts';
import type { DataReply, DataRequest, TimeRange, View } from '../../protocol/dashboards/views.ts';
import { now } from '../api/clock.ts';
import { type ApiError, call, retryDelay } from '../api/http.ts';
import { isLive } from '../live/use-live-data.ts';
import { MINUTE, SECOND } from '../parts/durations.ts';

/** A live block is pushed. It is read this often only to find devices that have joined or left it. */
const LIVE_REREAD_MS = 5 * MINUTE;
/** Viewers share what was read for up to 5 s, so only a later read is sure to hold what was missed. */
const SHARED_MS = 5500;

export interface ReaderEvents {
  onResults(results: Record<string, BlockResult>, readAt: number): void;
  onError(error: ApiError): void;
  /** The dashboard was edited, or the view has ended. */
  onOutdated(): void;
  durationOf(blockId: string): number | undefined;
}

/** Reads a view's blocks when each is due, one call at a time. */
export class BlockReader {
  private readonly dueAt = new Map<string, number>();
  private readonly liveGraphs = new Set<string>();
  private readonly life = new AbortController();
  /** When a call is made even if no block is due, to learn of an edit. After a failure, no call comes sooner. */
  private checkAt = 0;
  private failures = 0;
  private isReading = false;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private catchingUp: { timer: ReturnType<typeof setTimeout>; again: boolean } | undefined;

  constructor(
    private readonly view: View,
    private readonly range: TimeRange,
    private readonly events: ReaderEvents,
  ) {
    for (const { id, blockType } of view.dashboard.blocks)
      if (blockType !== 'section-header') this.dueAt.set(id, 0);
    const { signal } = this.life;
    document.addEventListener('visibilitychange', () => this.schedule(), { signal });
    addEventListener('online', () => this.retryNow(), { signal });
    void this.read();
  }

  refresh(blockIds: Iterable<string>): void {
    for (const id of blockIds) this.dueAt.set(id, 0);
    this.schedule();
  }

  retryNow(): void {
    if (this.failures === 0) return;
    this.checkAt = 0;
    this.schedule();
  }

  /** Fills in what live graphs missed. Other live blocks need only the last value, which the client reads. */
  catchUp(): void {
    if (this.catchingUp) {
      this.catchingUp.again = true;
      return;
    }
    const timer = setTimeout(() => {
      const again = this.catchingUp?.again;
      this.catchingUp = undefined;
      this.refresh(this.liveGraphs);
      if (again) this.catchUp();
    }, SHARED_MS);
    this.catchingUp = { timer, again: false };
  }

  stop(): void {
    this.life.abort();
    clearTimeout(this.timer);
    clearTimeout(this.catchingUp?.timer);
  }

  private schedule(): void {
    clearTimeout(this.timer);
    if (this.isReading || document.hidden || this.life.signal.aborted) return;
    const next = this.failures > 0 ? this.checkAt : Math.min(this.checkAt, ...this.dueAt.values());
    this.timer = setTimeout(() => this.read(), next - performance.now());
  }

  private async read(): Promise<void> {
    const { token, dashboard } = this.view;
    const { signal } = this.life;
    const startedAt = performance.now();
    const refreshMs = dashboard.refreshRate * SECOND;
    // Those that are nearly due go along, so that blocks keep sharing a call.
    const ids = [...this.dueAt].filter(([, at]) => at <= startedAt + refreshMs / 2).map(([id]) => id);
    for (const id of ids) this.dueAt.set(id, Infinity);
    const body: DataRequest = {
      ...this.range,
      blocks: ids.map((id) => ({ id, duration: this.events.durationOf(id) })),
    };
    this.isReading = true;
    try {
      const { revision, blocks } = await call<DataReply>('/dashboard-view/data', { token, body, signal });
      if (signal.aborted) return;
      if (revision !== dashboard.revision) return this.events.onOutdated();
      this.failures = 0;
      this.checkAt = performance.now() + refreshMs;
      for (const id of ids) this.noteRead(id, blocks[id]);
      this.events.onResults(blocks, now());
    } catch (cause) {
      const error = cause as ApiError;
      if (signal.aborted) return;
      if (error.status === 401 || error.status === 404) return this.events.onOutdated();
      for (const id of ids) this.dueAt.set(id, 0);
      this.checkAt = performance.now() + retryDelay(this.failures++, error);
      this.events.onError(error);
    }
    this.isReading = false;
    this.schedule();
  }

  private noteRead(id: string, result: BlockResult | undefined): void {
    const data = result && 'data' in result ? result.data : undefined;
    if (isLive(data) && data && 'start' in data) this.liveGraphs.add(id);
    const next = isLive(data) ? performance.now() + LIVE_REREAD_MS : this.checkAt;
    // It may have been asked for again meanwhile.
    this.dueAt.set(id, Math.min(this.dueAt.get(id) ?? next, next));
  }
}
