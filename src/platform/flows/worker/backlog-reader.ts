import { bytesOf } from '../../../support/units.ts';
import type { Backlog, Backlogs } from '../queue/backlogs.ts';
import type { Work } from '../queue/queued-run.ts';
import type { Cursor } from './checkpoints.ts';

/** How far the reader gets ahead of slow runs. Within that, a slow device holds up no other. */
const WINDOW = { runs: 2000, bytes: 2 * 2 ** 20 };

export interface Taken {
  /** The same for the next worker, should this one be lost. */
  key: string;
  work: Work;
  finish(): void;
}

/** Takes the unfinished work from one backlog, and keeps its cursor. */
export class BacklogReader {
  private readonly open: Set<number>;
  private next: number;
  private refused: number;
  private readUpTo: number;
  private readonly held = { runs: 0, bytes: 0 };

  constructor(
    private readonly backlogs: Backlogs,
    cursor: Cursor = { next: 0, open: [], refused: 0 },
  ) {
    this.open = new Set(cursor.open);
    this.next = cursor.next;
    this.refused = cursor.refused;
    this.readUpTo = doneBefore(cursor);
  }

  get cursor(): Cursor {
    return { next: this.next, open: [...this.open], refused: this.refused };
  }

  /** Whether anything that was taken is unfinished. */
  get isBusy(): boolean {
    return this.held.runs > 0;
  }

  /** One page or so. Empty if there is no more, or the window is full. `maxBytes` can narrow that. */
  async take(backlog: Backlog, maxBytes: number): Promise<Taken[]> {
    const windowBytes = Math.min(WINDOW.bytes, maxBytes);
    const taken: Taken[] = [];
    while (taken.length === 0 && this.held.runs < WINDOW.runs && this.held.bytes < windowBytes) {
      const from = Math.max(this.readUpTo, backlog.first);
      const page = await this.backlogs.read(backlog, from);
      if (page.length === 0) break;
      const bytes = Math.ceil(bytesOf(page) / page.length);
      for (const [index, work] of page.entries()) {
        const number = from + index;
        if (number >= this.next || this.open.has(number)) taken.push(this.hold(backlog, number, work, bytes));
      }
      this.readUpTo = from + page.length;
      this.next = Math.max(this.next, this.readUpTo);
    }
    return taken;
  }

  /** How many were refused since the last call. */
  takeRefusals({ refused }: Backlog): number {
    const count = Math.max(0, refused - this.refused);
    this.refused += count;
    return count;
  }

  private hold({ source }: Backlog, number: number, work: Work, bytes: number): Taken {
    this.open.add(number);
    this.held.runs++;
    this.held.bytes += bytes;
    const finish = (): void => {
      this.open.delete(number);
      this.held.runs--;
      this.held.bytes -= bytes;
    };
    return { key: `${source}:${number}`, work, finish };
  }
}

/** `open` is in rising order. */
export function doneBefore({ next, open }: Cursor): number {
  return open[0] ?? next;
}
