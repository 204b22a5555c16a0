import { finishAll } from '../../support/concurrency.ts';
import { DAY_MS } from '../../support/units.ts';
import type { Home } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import type { Part } from '../base/part.ts';
import { iso, type Period } from '../base/times.ts';
import type { PlatformBase } from '../platform-base.ts';
import { postCallback } from './callback.ts';
import { devicesCsv, type StateColumns, stateCsv } from './csv.ts';

const FOLDER = 'exports/';
const CLEAN_EVERY_MS = 3_600_000;

export interface ExportOrder extends Home {
  deviceIds: string[];
  /** Without it, the devices themselves are exported. */
  state?: { period: Period; columns: StateColumns };
  email?: string;
  callbackUrl?: string;
}

/** Writes CSV files in the background, and sends out links to them. */
export class Exports implements Part {
  private readonly jobs: Jobs<ExportOrder>;
  private cleanedAt = 0;

  constructor(private readonly platform: PlatformBase) {
    this.jobs = new Jobs(platform.live, 'export', (order, jobId) => this.perform(order, jobId));
  }

  /** Resolves to the job's id. */
  submit(order: ExportOrder): Promise<string> {
    return this.jobs.submit(order);
  }

  async resumeJobs(): Promise<void> {
    await this.jobs.resume();
    if (Date.now() - this.cleanedAt < CLEAN_EVERY_MS) return;
    this.cleanedAt = Date.now();
    await (await this.platform.blobs()).remove(FOLDER, Date.now() - DAY_MS - CLEAN_EVERY_MS);
  }

  async clearApplication({ applicationId }: Home): Promise<void> {
    await (await this.platform.blobs()).remove(`${FOLDER}${applicationId}/`);
  }

  private async perform(order: ExportOrder, jobId: string): Promise<void> {
    const { orgId, applicationId, state, email, callbackUrl } = order;
    const { history, live, mailer } = this.platform;
    const application = await this.platform.applications.find(orgId, applicationId);
    if (!application) return;
    const devices = await this.platform.devices.some(applicationId, order.deviceIds);
    devices.sort((a, b) => a.id.localeCompare(b.id));
    const blobs = await this.platform.blobs();
    const name = `${FOLDER}${applicationId}/${jobId}.csv`;
    const content = state ? stateCsv(history, devices, state.period, state.columns) : devicesCsv(devices);
    await blobs.write(name, content, 'text/csv; charset=utf-8');

    const expiresAt = Date.now() + DAY_MS;
    const downloadUrl = await blobs.readUrl(name, { expiresAt, downloadAs: `export-${jobId}.csv` });
    const subject = `Your export from ${application.name} is ready`;
    const text = `Download it within 24 hours:\n\n${downloadUrl}\n`;
    const result = { success: true, jobId, applicationId, downloadUrl, expiresAt: iso(expiresAt) };
    await finishAll([
      email && mailer?.().then((service) => service.send({ to: email, subject, text, id: jobId })),
      callbackUrl && postCallback(callbackUrl, result, live.settings.PLATFORM_PRIVATE_CALLBACK_HOSTS),
    ]);
  }
}
