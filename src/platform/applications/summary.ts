import * as z from 'zod';
import { listParameter } from '../base/fields.ts';
import type { Platform } from '../platform.ts';

export const summaryQuery = z.object({
  summaryInclude: listParameter(z.string()),
  summaryExclude: listParameter(z.string()),
});
export type SummaryQuery = Partial<z.infer<typeof summaryQuery>>;

type Counters<Subject> = Record<string, (subject: Subject) => Promise<number>>;

export function applicationCounters({ devices, keys, events, webhooks, parts }: Platform): Counters<string> {
  return {
    deviceCount: async (id: string) => (await devices.all(id)).length,
    keyCount: async (id: string) => (await keys.all(id)).length,
    eventCount: (id: string) => events.count(id),
    webhookCount: async (id: string) => (await webhooks.all(id)).length,
    flowCount: async () => 0,
    deviceRecipeCount: async () => 0,
    ...Object.assign({}, ...parts.map((part) => part.counters)),
  };
}

/** Runs only the counters that the query asks for. */
export async function summarise<Subject>(
  subject: Subject,
  counters: Counters<Subject>,
  { summaryInclude, summaryExclude = [] }: SummaryQuery,
): Promise<Record<string, number>> {
  const wanted = Object.entries(counters)
    .filter(([name]) =>
      summaryInclude?.length ? summaryInclude.includes(name) : !summaryExclude.includes('all'),
    )
    .filter(([name]) => !summaryExclude.includes(name));
  return Object.fromEntries(
    await Promise.all(wanted.map(async ([name, count]) => [name, await count(subject)])),
  );
}
