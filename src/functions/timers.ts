import { app } from '@azure/functions';
import { finishAll } from '../support/concurrency.ts';
import type { Instance } from './instance.ts';
import type { OptionalParts } from './optional-parts.ts';

/** The periods, in seconds, that divide a minute evenly. */
const PERIODS = [60, 30, 20, 15, 10, 5, 2, 1];
const EXPIRY_BUDGET_MS = 15_000;

export function registerTimers(instance: Instance): void {
  const { settings } = instance;
  if (!settings) return;

  const silence = settings.CONNECTION_STATE_CACHE_TTL;
  app.timer('sendOverdue', {
    schedule: scheduleWithin(silence > 0 ? Math.min(silence / 4, 15) : 15),
    useMonitor: false,
    handler: async () => (await instance.services()).live.sendOverdue(),
  });

  const schedule = scheduleWithin(settings.SESSION_TTL / 4);
  let expiredRemovedAt = 0;
  app.timer('housekeeping', {
    schedule,
    useMonitor: false,
    async handler(): Promise<void> {
      const { live } = await instance.services();
      const isExpiryDue = Date.now() - expiredRemovedAt > 50_000;
      if (isExpiryDue) expiredRemovedAt = Date.now();
      await finishAll([live.sessions.sweep(), isExpiryDue && live.store.removeExpired(EXPIRY_BUDGET_MS)]);
    },
  });

  // A timer waits for its last run, so an export or a slow mail service must not share one with anything else.
  const addTimer = (name: string, run: (optional: OptionalParts) => Promise<void>): void =>
    app.timer(`housekeeping-${name}`, {
      schedule,
      useMonitor: false,
      handler: async () => run((await instance.services()).optional),
    });
  if (settings.ACCOUNTS_ENABLED) addTimer('accounts', (optional) => optional.tend('accounts'));
  if (settings.PLATFORM_ENABLED) {
    addTimer('platform', (optional) => optional.tend('platform'));
    addTimer('exports', (optional) => optional.resumeExports());
    app.timer('tick-platform', {
      schedule: scheduleWithin(settings.PLATFORM_TICK_SECONDS),
      useMonitor: false,
      handler: async () => (await instance.services()).optional.tick(),
    });
  }
}

/** Every run is billed, so a timer runs no more often than the time limit that it watches needs. */
function scheduleWithin(seconds: number): string {
  const period = PERIODS.find((candidate) => candidate <= seconds) ?? 1;
  return period === 60 ? '0 * * * * *' : `*/${period} * * * * *`;
}
