import type { Home } from './home.ts';

/** What a resource tells the platform, besides its routes. Each step may be repeated. */
export interface Part {
  /** Removes what it keeps of an application, which is already out of everybody's reach. */
  clearApplication?(home: Home): Promise<void>;
  /** The same for a device. Of a deleted application's devices, it follows `clearApplication`. */
  clearDevice?(home: Home, deviceId: string): Promise<void>;
  /** Counts for an application's `summary`, by their names there. */
  counters?: Record<string, (applicationId: string) => Promise<number>>;
  /** Runs every PLATFORM_TICK_SECONDS, on one instance. It must be quick, and cost next to nothing while idle. */
  tick?(): Promise<void>;
  /** Runs at least once a minute, on one instance, and must be quick. */
  tend?(): Promise<void>;
  /** As often, but on a timer of its own, as it may take minutes. */
  resumeJobs?(): Promise<void>;
}
