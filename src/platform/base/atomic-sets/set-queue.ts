import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../../support/refusal.ts';
import { backoffMs } from '../../../support/retry.ts';
import { ServiceError } from '../../../support/service-error.ts';
import { bytesOf } from '../../../support/units.ts';
import type { Identified, ItemSet } from './item-set.ts';
import type { Replica } from './replica.ts';
import type { Receipts } from './set-documents.ts';

const MAX_WAITING_WRITES = 1000;
const PATIENCE_MS = 30_000;
const LOSSES_BEFORE_RESERVING = 2;
/** Past any of these, the other writes wait for the next commit. */
const GROUP = { writes: 100, ms: 500, receiptBytes: 256 * 1024 };

export interface Task<Item extends Identified> {
  run(items: ItemSet<Item>): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

export interface Write<Item extends Identified> extends Task<Item> {
  receiptKey?: string;
  erases?: boolean;
  queuedAt: number;
}

/** The calls that wait for one set on this instance. Those that wait together share a read and a commit. */
export class SetQueue<Item extends Identified> {
  private readonly reads: Task<Item>[] = [];
  private readonly writes: Write<Item>[] = [];
  private losses = 0;

  constructor(
    readonly replica: Replica<Item>,
    private readonly label: string,
  ) {}

  get isEmpty(): boolean {
    return this.reads.length + this.writes.length === 0;
  }

  addRead(read: Task<Item>): void {
    this.reads.push(read);
  }

  addWrite(write: Write<Item>): void {
    if (this.writes.length < MAX_WAITING_WRITES) this.writes.push(write);
    else write.reject(new Refusal(429, `${this.label} has too many writes waiting`, { 'retry-after': '1' }));
  }

  /** Answers the calls that are waiting, or leaves writes for another try. Never rejects. */
  async serve(): Promise<void> {
    while (this.writes[0] && this.writes[0].queuedAt < Date.now() - PATIENCE_MS) {
      this.writes.shift()?.reject(new ServiceError('Storage', 'too many writers of one record'));
    }
    const reads = this.reads.splice(0);
    const writes = this.writes.splice(0, GROUP.writes);
    try {
      await this.replica.refresh();
      if (this.replica.isRemoved) throw new Refusal(404, `${this.label} was not found`);
      for (const read of reads) (await this.attempt(read))();
      if (writes.length > 0) this.writes.unshift(...writes.slice(await this.write(writes)));
    } catch (error) {
      for (const { reject } of [...reads, ...writes]) reject(error);
    } finally {
      this.replica.items.rollBack();
    }
  }

  /** Resolves to how many of the writes are answered. */
  private async write(writes: Write<Item>[]): Promise<number> {
    const { replica } = this;
    if (replica.reservation === 'foreign') return sleep(backoffMs(0, 40, 40), 0);
    if (this.losses >= LOSSES_BEFORE_RESERVING && !replica.reservation && !(await replica.reserve()))
      return 0;
    const { answers, receipts, erases } = await this.runGroup(writes);
    const hasNews = replica.items.editCount > 0 || Object.keys(receipts).length > 0 || erases;
    if ((hasNews || replica.reservation) && !(await replica.commit(receipts, erases))) {
      this.losses++;
      return 0;
    }
    this.losses = 0;
    // Only now, as even a refusal may rest on an earlier write of the group.
    for (const answer of answers) answer();
    return answers.length;
  }

  private async runGroup(
    writes: Write<Item>[],
  ): Promise<{ answers: (() => void)[]; receipts: Receipts; erases: boolean }> {
    const earlier = await this.replica.receipts(writes.flatMap(({ receiptKey }) => receiptKey ?? []));
    const answers: (() => void)[] = [];
    const receipts: Receipts = {};
    const endsAt = Date.now() + GROUP.ms;
    let receiptBytes = 0;
    let erases = false;
    for (const write of writes) {
      const key = write.receiptKey;
      const receipt = key ? (receipts[key] ?? earlier[key]) : undefined;
      const note = (result: unknown): void => {
        erases ||= write.erases === true;
        if (!key) return;
        receipts[key] = { result };
        receiptBytes += bytesOf(receipts[key]);
      };
      answers.push(receipt ? () => write.resolve(receipt.result) : await this.attempt(write, note));
      if (Date.now() > endsAt || receiptBytes > GROUP.receiptBytes) break;
    }
    return { answers, receipts, erases };
  }

  /** Runs a task, which leaves no edit if it throws. Resolves to what answers its caller. */
  private async attempt(task: Task<Item>, onSuccess?: (result: unknown) => void): Promise<() => void> {
    const { items } = this.replica;
    const { editCount } = items;
    try {
      const result = await task.run(items);
      onSuccess?.(result);
      return () => task.resolve(result);
    } catch (error) {
      items.rollBack(editCount);
      return () => task.reject(error);
    }
  }
}
