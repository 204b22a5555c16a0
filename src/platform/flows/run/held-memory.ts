import { LimitError } from './failures.ts';
import { APPLICATION_MEGABYTES } from './limits.ts';

/** What a run may hold uncounted, so that its application's large runs never fail a small one. */
const FREE_BYTES = 64 * 1024;

/** Of the runs under way in this process. */
const bytesByApplication = new Map<string, number>();

/** One run's payloads and responses. Many runs at their own limits would otherwise exhaust the instance. */
export class HeldMemory {
  private bytes = 0;

  constructor(private readonly applicationId: string) {}

  hold(bytes: number): void {
    const total = this.totalWith(bytes);
    if (total > APPLICATION_MEGABYTES * 2 ** 20) {
      throw new LimitError(
        `An application's runs are limited to ${APPLICATION_MEGABYTES} MB of payloads and responses at once`,
      );
    }
    this.bytes += bytes;
    if (total > 0) bytesByApplication.set(this.applicationId, total);
    else bytesByApplication.delete(this.applicationId);
  }

  release(bytes = this.bytes): void {
    if (bytes > 0) this.hold(-bytes);
  }

  private totalWith(more: number): number {
    const counted = (bytes: number): number => Math.max(0, bytes - FREE_BYTES);
    return (
      (bytesByApplication.get(this.applicationId) ?? 0) - counted(this.bytes) + counted(this.bytes + more)
    );
  }
}
