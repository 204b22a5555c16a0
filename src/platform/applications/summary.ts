import * as z from 'zod';
import { listParameter } from '../base/fields.ts';
import type { Platform } from '../platform.ts';

export const summaryQuery = z.object({
  summaryInclude: listParameter(z.string()),
  summaryExclude: listParameter(z.string()),
});
export type SummaryQuery = Partial<z.infer<typeof summaryQuery>>;

export type Counters = Record<string, () => Promise<number>>;

export function applicationCounters(
  id: string,
  { devices, keys, events, webhooks, parts }: Platform,
): Counters {
  const ofParts = parts.flatMap(({ counters = {} }) => Object.entries(counters));
  return {
    deviceCount: async () => (await devices.all(id)).length,
    keyCount: async () => (await keys.all(id)).length,
    eventCount: () => events.count(id),
    webhookCount: async () => (await webhooks.all(id)).length,
    ...Object.fromEntries(ofParts.map(([name, count]) => [name, () => count(id)])),
  };
}

/** Runs only the counters that the query asks for. */
export async function summarise(
  counters: Counters,
  { summaryInclude, summaryExclude = [] }: SummaryQuery,
): Promise<Record<string, number>> {
  const wanted = Object.entries(counters)
    .filter(([name]) =>
      summaryInclude?.length ? summaryInclude.includes(name) : !summaryExclude.includes('all'),
    )
    .filter(([name]) => !summaryExclude.includes(name));
  return Object.fromEntries(await Promise.all(wanted.map(async ([name, count]) => [name, await count()])));
}
