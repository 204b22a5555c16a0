import type { RateUse } from '../../storage/rate-limiter.ts';
import { finishAll } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Caller } from '../access/callers.ts';
import { THROTTLES } from '../access/throttles.ts';
import type { Application } from '../applications/application.ts';
import { type Home, homeOf } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import type { Part } from '../base/part.ts';
import { OK } from '../base/replies.ts';
import type { PlatformBase } from '../platform-base.ts';
import { Deliveries, type Recipient, type ResultFile } from './deliveries.ts';
import { type DeviceExport, deviceExportFile } from './device-files.ts';

/** What a resource can export. `Details` is stored with the job, so it is JSON. */
export interface ExportKind<Details> {
  /** Stored too, so it never changes. */
  name: string;
  /** 1 unless given. No link lasts longer than `MAX_LINK_MS`. */
  linkDays?: number;
  /** May run more than once. Undefined if what was to be exported is gone. */
  file(details: Details, home: Home): Promise<ResultFile | undefined>;
}

export interface ExportRequest<Details> {
  application: Application;
  caller: Caller;
  /** As the caller gave it. */
  recipient: Recipient;
  details: Details;
  /** Taken along with the application's own. */
  throttle: RateUse;
}

/** Checks the recipient and the throttles, starts the job, and resolves to the route's answer. */
export type StartExport<Details> = (request: ExportRequest<Details>) => Promise<object>;

/** An order without a kind is of devices, and is its own details. */
interface Order extends Home, Recipient {
  kind?: string;
  details?: unknown;
}

/** Writes files in the background, and sends out links to them. */
export class Exports implements Part {
  readonly deliveries: Deliveries;
  readonly ofDevices: StartExport<DeviceExport>;
  private readonly kinds = new Map<string, ExportKind<unknown>>();
  private readonly jobs: Jobs<Order>;

  constructor(private readonly platform: PlatformBase) {
    this.deliveries = new Deliveries(platform);
    this.jobs = new Jobs(
      platform.live,
      'export',
      (order, jobId) => this.perform(order, jobId).catch((error) => this.endIfRefused(order, jobId, error)),
      (order, jobId) => this.deliveries.sendFailure(order, jobId, 'export', 'The file could not be written'),
    );
    this.ofDevices = this.register<DeviceExport>({
      name: 'devices',
      file: (details, home) => deviceExportFile(details, home, platform),
    });
  }

  /** To be called in a constructor, as any instance may have to finish the job. */
  register<Details>(kind: ExportKind<Details>): StartExport<Details> {
    this.kinds.set(kind.name, kind);
    if (kind.linkDays) this.deliveries.keepFilesFor(kind.linkDays);
    return (request) => this.start(kind.name, request);
  }

  async resumeJobs(): Promise<void> {
    await finishAll([this.jobs.resume(), this.deliveries.resume()]);
  }

  clearApplication(home: Home): Promise<void> {
    return this.deliveries.clear(home);
  }

  private async start(kind: string, request: ExportRequest<unknown>): Promise<object> {
    const { application, caller, details, throttle } = request;
    const recipient = await this.deliveries.required(request.recipient, application, caller);
    const giveBack = await this.platform.live.rateLimiter.takeAll([
      throttle,
      [THROTTLES.exports, application.id],
    ]);
    try {
      const jobId = await this.jobs.submit({ ...homeOf(application), ...recipient, kind, details });
      return { ...OK, jobQueued: true, jobId };
    } catch (error) {
      await giveBack();
      throw error;
    }
  }

  private async perform(order: Order, jobId: string): Promise<void> {
    const { orgId, applicationId, kind: name = 'devices', details = order } = order;
    const kind = this.kinds.get(name);
    if (!kind) throw new Error(`No export of the kind ${name} is known`);
    const application = await this.platform.applications.find(orgId, applicationId);
    const file = application && (await kind.file(details, { orgId, applicationId }));
    if (!file) return;
    const subject = `Your export from ${application.name} is ready`;
    await this.deliveries.send(order, jobId, { subject, file, linkDays: kind.linkDays });
  }

  /** An export that passes a limit would pass it again. */
  private async endIfRefused(order: Order, jobId: string, error: unknown): Promise<void> {
    if (!(error instanceof Refusal && [400, 413].includes(error.status))) throw error;
    await this.deliveries.sendFailure(order, jobId, 'export', error.message);
  }
}
