import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Turns } from '../../../support/turns.ts';
import type { QueuedRun } from '../queue/queued-run.ts';

const RUNS_AT_ONCE = 200;
/** Per turn of the event loop, so that the flows on an instance take turns. */
const STARTS_PER_TURN = 10;

/** Starts a flow's runs in order: those with one `orderKey` one after another, and the others side by side. */
export class Scheduler {
  private readonly inOrder = new Turns();
  private readonly waitingForSlot: (() => void)[] = [];
  private lastStart: Promise<void> = Promise.resolve();
  private starts = 0;
  private slotsTaken = 0;
  private isStopped = false;
  /** Started, and not ended. */
  running = 0;

  async run({ orderKey, isEarly, triggeredAt }: QueuedRun, task: () => Promise<void>): Promise<void> {
    if (isEarly) await sleep(Math.max(0, triggeredAt - Date.now()));
    await (orderKey === undefined ? this.inSlot(task) : this.inOrder.run(orderKey, () => this.inSlot(task)));
  }

  /** Runs that have not started are left to the next worker. */
  stop(): void {
    this.isStopped = true;
  }

  private async inSlot(task: () => Promise<void>): Promise<void> {
    if (this.slotsTaken < RUNS_AT_ONCE) this.slotsTaken++;
    else await new Promise<void>((resolve) => this.waitingForSlot.push(resolve));
    try {
      if (this.starts++ % STARTS_PER_TURN === 0) this.lastStart = this.lastStart.then(() => nextTurn());
      await this.lastStart;
      if (this.isStopped) return;
      this.running++;
      await task().finally(() => this.running--);
    } finally {
      const next = this.waitingForSlot.shift();
      if (next) next();
      else this.slotsTaken--;
    }
  }
}
