import type { RateLimit } from '../../storage/rate-limiter.ts';
import type { Caller } from '../access/callers.ts';
import type { Application } from '../applications/application.ts';
import { type Home, homeOf } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import { hasRecipient, type Outcome, type Recipient } from '../exports/deliveries.ts';
import type { Exports } from '../exports/exports.ts';
import type { PlatformBase } from '../platform-base.ts';

/** A call waits for the work on this many devices, and for so long. */
export const MAX_AWAITED_DEVICES = 750;
const MAX_WAIT_MS = 60_000;
const THROTTLE: RateLimit = { what: 'bulk jobs', calls: 100, seconds: 300 };

interface Kind<Work, Result> {
  /** Stored with the job, so it never changes. */
  name: string;
  /** As in "Your deletion in Plant has failed". */
  title(work: Work): string;
  /** Must be safe to repeat. */
  perform(work: Work, home: Home): Promise<Result>;
  describe(result: Result, work: Work, application: Application): Outcome;
}

interface Order<Work> extends Home {
  work: Work;
  recipient: Recipient;
  /** Told instead of a recipient, unless the call itself has answered with the result. */
  defaultEmail?: string;
}

export interface BulkRequest {
  application: Application;
  caller: Caller;
  /** As the caller gave it. */
  recipient: Recipient;
  waits: boolean;
  /** Done once the job is stored, and before it starts. */
  first?: () => Promise<void>;
}

export interface Started<Result> {
  jobId: string;
  /** Absent if the job goes on behind the call. */
  result?: Result;
}

/**
 * Work on many devices. It is a job from the start, so a call that breaks off leaves nothing half done. A call that
 * waits gets the result, or the job's id if the work is slow or has to be tried again.
 */
export class BulkJobs<Work, Result> {
  private readonly jobs: Jobs<Order<Work>>;
  /** Only a job's first run is given the very object that was submitted. */
  private readonly waiting = new WeakMap<Order<Work>, (result?: Result) => void>();

  constructor(
    private readonly platform: PlatformBase & { exports: Exports },
    private readonly kind: Kind<Work, Result>,
  ) {
    this.jobs = new Jobs(
      platform.live,
      kind.name,
      (order, jobId) => this.perform(order, jobId),
      (order, jobId) => this.giveUp(order, jobId),
    );
  }

  async start(
    work: Work,
    { application, caller, waits, first, ...asked }: BulkRequest,
  ): Promise<Started<Result>> {
    const { exports, live, mailer } = this.platform;
    const recipient = exports.deliveries.checked(asked.recipient);
    if (!waits || hasRecipient(recipient)) await live.rateLimiter.take(THROTTLE, application.id);
    const defaultEmail = mailer && (await exports.deliveries.defaultEmail(application, caller));
    const order = { ...homeOf(application), work, recipient, defaultEmail };
    if (!waits) return { jobId: await this.jobs.submit(order, first) };

    let timer: NodeJS.Timeout | undefined;
    const result = new Promise<Result | undefined>((resolve) => {
      this.waiting.set(order, resolve);
      timer = setTimeout(() => resolve(undefined), MAX_WAIT_MS);
    });
    try {
      return { jobId: await this.jobs.submit(order, first), result: await result };
    } finally {
      clearTimeout(timer);
      this.waiting.delete(order);
    }
  }

  resume(): Promise<void> {
    return this.jobs.resume();
  }

  private async perform(order: Order<Work>, jobId: string): Promise<void> {
    const { orgId, applicationId, work } = order;
    const home = { orgId, applicationId };
    try {
      const application = await this.platform.applications.find(orgId, applicationId);
      const result = await this.kind.perform(work, home);
      const answer = this.waiting.get(order);
      answer?.(result);
      const to = answer ? order.recipient : recipientOf(order);
      if (!application || !hasRecipient(to)) return;
      const outcome = this.kind.describe(result, work, application);
      await this.platform.exports.deliveries.send({ ...home, ...to }, jobId, outcome);
    } finally {
      this.waiting.get(order)?.();
    }
  }

  private giveUp(order: Order<Work>, jobId: string): Promise<void> {
    return this.platform.exports.deliveries.sendFailure(
      { ...order, ...recipientOf(order) },
      jobId,
      this.kind.title(order.work),
      'It could not be finished, and may have been done for some of the devices',
    );
  }
}

function recipientOf({ recipient, defaultEmail }: Order<unknown>): Recipient {
  return hasRecipient(recipient) ? recipient : { email: defaultEmail };
}
