import * as z from 'zod';
import { requireAnswerWithin } from '../../history/queries/limits.ts';
import { bytesOf } from '../../support/units.ts';
import { queryNumber } from '../base/fields.ts';
import type { Journal } from '../base/journal.ts';
import { direction } from '../base/lists.ts';
import type { Stamps } from '../base/resource-store.ts';
import { periodOf } from '../base/times.ts';

/** Of a device's states, its commands and its connection log. */
export const recentQuery = z.object({
  limit: z.coerce.number().int().min(1).max(50_000).default(1),
  sortDirection: direction.default('desc'),
  start: queryNumber,
  end: queryNumber,
  duration: queryNumber,
  since: queryNumber,
});

export async function recentEntries<Item extends Stamps>(
  journal: Pick<Journal<Item>, 'scan'>,
  deviceId: string,
  { limit, sortDirection, since, ...times }: z.infer<typeof recentQuery>,
  show: (item: Item) => object,
): Promise<object[]> {
  const isNewestFirst = sortDirection === 'desc';
  const period = periodOf({ start: since, ...times });
  const entries: object[] = [];
  let bytes = 0;
  for await (const item of journal.scan(deviceId, period, isNewestFirst ? limit : undefined)) {
    const shown = show(item);
    bytes += bytesOf(shown);
    if (entries.push(shown) > limit) bytes -= bytesOf(entries.shift());
    requireAnswerWithin(bytes);
  }
  return isNewestFirst ? entries : entries.reverse();
}
