import { randomBytes } from 'node:crypto';
import type { Dependencies } from '../../live/dependencies.ts';
import { Collection } from '../../storage/collection.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { describeError } from '../../support/log.ts';

const LEASE_MS = 20_000;
const MAX_ATTEMPTS = 8;
const AT_ONCE = 2;

interface Job<Work> {
  work: Work;
  attempts: number;
  /** Until then it is running, or waiting to be tried again. */
  dueAt: number;
}

/** Work that outlasts its request, and its instance. It may run more than once. */
export class Jobs<Work> {
  private readonly jobs: Collection<Job<Work>>;

  constructor(
    private readonly dependencies: Dependencies,
    private readonly kind: string,
    private readonly perform: (work: Work, jobId: string) => Promise<void>,
    /** Called in place of `perform` once every attempt has failed, to tell whoever waits for the job. */
    private readonly giveUp?: (work: Work, jobId: string) => Promise<void>,
  ) {
    this.jobs = new Collection(dependencies.store, 'platformjobs');
  }

  /** Stores the job, awaits `first`, and starts it here. If this instance is lost, `resume` takes it up. */
  async submit(work: Work, first?: () => Promise<void>): Promise<string> {
    const id = randomBytes(10).toString('hex');
    const job = { work, attempts: 1, dueAt: Date.now() + LEASE_MS };
    await this.jobs.put(this.kind, id, job);
    await first?.();
    void this.run(id, job);
    return id;
  }

  async resume(): Promise<void> {
    const due = (await this.jobs.list(this.kind)).filter(({ value }) => value.dueAt <= Date.now());
    await mapConcurrently(due, AT_ONCE, async ({ key }) => {
      let isClaimed = false;
      const job = await this.jobs.update(this.kind, key, (stored) => {
        isClaimed = stored !== undefined && stored.dueAt <= Date.now();
        return stored && isClaimed
          ? { ...stored, attempts: stored.attempts + 1, dueAt: Date.now() + LEASE_MS }
          : stored;
      });
      if (job && isClaimed) await this.run(key, job);
    });
  }

  /** Never rejects. */
  private async run(id: string, { work, attempts }: Job<Work>): Promise<void> {
    const { log } = this.dependencies;
    const fields = { kind: this.kind, jobId: id, attempts };
    const report = (error: unknown): void =>
      log.write('warn', 'job failed', { ...fields, ...describeError(error) });
    const postpone = (ms: number): Promise<unknown> =>
      this.jobs.update(this.kind, id, (job) => job && { ...job, dueAt: Date.now() + ms }).catch(report);
    const heartbeat = setInterval(() => postpone(LEASE_MS), LEASE_MS / 4).unref();
    try {
      if (attempts > MAX_ATTEMPTS) {
        log.write('error', 'job given up', fields);
        await this.giveUp?.(work, id);
      } else {
        await this.perform(work, id);
      }
      await this.jobs.remove(this.kind, id);
    } catch (error) {
      clearInterval(heartbeat);
      await postpone(attempts < MAX_ATTEMPTS ? (attempts - 1) ** 2 * 30_000 : 0);
      report(error);
    } finally {
      clearInterval(heartbeat);
    }
  }
}
