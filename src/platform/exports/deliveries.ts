import * as z from 'zod';
import { normaliseEmail } from '../../identity/email.ts';
import { MAX_LINK_MS } from '../../ports/blobs.ts';
import { finishAll } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { DAY_MS } from '../../support/units.ts';
import type { Caller } from '../access/callers.ts';
import { type Application, ownerOf } from '../applications/application.ts';
import type { Home } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import { iso } from '../base/times.ts';
import type { PlatformBase } from '../platform-base.ts';
import { checkCallbackUrl, postCallback } from './callback.ts';

const CLEAN_EVERY_MS = 3_600_000;
const MAX_LINK_DAYS = MAX_LINK_MS / DAY_MS;
const CONTENT_TYPES = { csv: 'text/csv; charset=utf-8', json: 'application/json', zip: 'application/zip' };

export const recipientFields = z.object({
  email: z.string().transform(normaliseEmail).pipe(z.string('must be an e-mail address')).optional(),
  callbackUrl: z
    .url({ protocol: /^https?$/, error: 'must be an http or https URL' })
    .max(1024)
    .optional(),
});
export type Recipient = z.infer<typeof recipientFields>;

export function hasRecipient({ email, callbackUrl }: Recipient): boolean {
  return Boolean(email || callbackUrl);
}

export interface ResultFile {
  extension: keyof typeof CONTENT_TYPES;
  content: AsyncIterable<string | Uint8Array>;
}

/** What a job has to tell. */
export interface Outcome {
  /** As in "Your export from Plant is ready". */
  subject: string;
  /** Why the job failed as a whole. */
  error?: string;
  counts?: Record<string, number>;
  errors?: { deviceId: string; message: string }[];
  file?: ResultFile;
  /** 1 unless given. No link lasts longer than `MAX_LINK_MS`. */
  linkDays?: number;
}

interface Notice extends Home, Recipient, Pick<Outcome, 'subject' | 'error' | 'counts' | 'errors'> {
  jobId: string;
  link?: { name: string; downloadAs: string; expiresAt: number };
}

/** Tells of a job's outcome by mail or callback. That is a job of its own, so a recipient who is down repeats no work. */
export class Deliveries {
  private readonly jobs: Jobs<Notice>;
  private readonly folders = new Map([[folderOf(1), 1]]);
  private cleanedAt = 0;

  constructor(private readonly platform: PlatformBase) {
    this.jobs = new Jobs(platform.live, 'delivery', (notice) => this.notify(notice));
  }

  /** Must be called at start for any `linkDays` but 1, so that every instance knows what to clear away. */
  keepFilesFor(linkDays: number): void {
    const days = Math.min(linkDays, MAX_LINK_DAYS);
    this.folders.set(folderOf(days), days);
  }

  /** Those that were asked for, if they can be reached. */
  checked({ email, callbackUrl }: Recipient): Recipient {
    const { live, mailer } = this.platform;
    if (callbackUrl) checkCallbackUrl(callbackUrl, live.settings.PLATFORM_PRIVATE_CALLBACK_HOSTS);
    if (email && !mailer) throw new Refusal(400, 'Mail is not set up here: give only a callbackUrl');
    return { email, callbackUrl };
  }

  /** Those that were asked for, or else the default. For an outcome that must reach somebody. */
  async required(wishes: Recipient, application: Application, caller: Caller): Promise<Recipient> {
    if (hasRecipient(wishes)) return this.checked(wishes);
    const email = await this.defaultEmail(application, caller);
    if (!email) throw new Refusal(400, 'Give an email or a callbackUrl, for the result to be sent to');
    return this.checked({ email });
  }

  /** That of the calling user, or else of the user who owns the application. An organization has none. */
  async defaultEmail(application: Application, { userId }: Caller): Promise<string | undefined> {
    return (await this.platform.users.byId(userId ?? ownerOf(application).ownerId))?.email;
  }

  async send(to: Home & Recipient, jobId: string, { file, linkDays = 1, ...told }: Outcome): Promise<void> {
    const { orgId, applicationId, email, callbackUrl } = to;
    const notice: Notice = { orgId, applicationId, jobId, ...told };
    if (file) {
      const days = Math.min(linkDays, MAX_LINK_DAYS);
      const name = `${folderOf(days)}${applicationId}/${jobId}.${file.extension}`;
      await (await this.platform.blobs()).write(name, file.content, CONTENT_TYPES[file.extension]);
      const downloadAs = `export-${jobId}.${file.extension}`;
      notice.link = { name, downloadAs, expiresAt: Date.now() + days * DAY_MS };
    }
    // One job each, so that the one who has been told is not told again while the other is down.
    if (email) await this.jobs.submit({ ...notice, email });
    if (callbackUrl) await this.jobs.submit({ ...notice, callbackUrl });
  }

  /** `what` is as in "Your export in Plant has failed". */
  async sendFailure(to: Home & Recipient, jobId: string, what: string, error: string): Promise<void> {
    const application = await this.platform.applications.find(to.orgId, to.applicationId);
    if (!application) return;
    await this.send(to, jobId, { subject: `Your ${what} in ${application.name} has failed`, error });
  }

  async resume(): Promise<void> {
    await this.jobs.resume();
    if (Date.now() - this.cleanedAt < CLEAN_EVERY_MS) return;
    this.cleanedAt = Date.now();
    const blobs = await this.platform.blobs();
    for (const [folder, days] of this.folders)
      await blobs.remove(folder, Date.now() - days * DAY_MS - CLEAN_EVERY_MS);
  }

  async clear({ applicationId }: Home): Promise<void> {
    const blobs = await this.platform.blobs();
    for (const folder of this.folders.keys()) await blobs.remove(`${folder}${applicationId}/`);
  }

  private async notify(notice: Notice): Promise<void> {
    const {
      orgId,
      applicationId,
      jobId,
      email,
      callbackUrl,
      subject,
      error,
      counts = {},
      errors,
      link,
    } = notice;
    const { applications, blobs, live, mailer } = this.platform;
    // Its file may have been written after the application's were cleared away.
    if (!(await applications.find(orgId, applicationId))) return this.clear(notice);
    const download = link && {
      downloadUrl: await (await blobs()).readUrl(link.name, link),
      expiresAt: iso(link.expiresAt),
    };
    const lines = Object.entries(counts).map(([name, count]) => `${name}: ${count}`);
    if (error) lines.push(error);
    for (const { deviceId, message } of errors ?? []) lines.push(`${deviceId}: ${message}`);
    if (download) lines.push(`Download it before ${download.expiresAt}:`, '', download.downloadUrl);
    const text = `${lines.join('\n')}\n`;
    const result = { success: !error, jobId, applicationId, error, ...counts, errors, ...download };
    await finishAll([
      email && mailer?.().then((service) => service.send({ to: email, subject, text, id: jobId })),
      callbackUrl && postCallback(callbackUrl, result, live.settings.PLATFORM_PRIVATE_CALLBACK_HOSTS),
    ]);
  }
}

function folderOf(days: number): string {
  return days === 1 ? 'exports/' : `exports-${days}-days/`;
}
