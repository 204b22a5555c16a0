import type { Reading } from '../../events/device-event.ts';
import type { SeriesQuery } from '../../history/queries/query.ts';
import type { Json, JsonObject } from '../../protocol/json.ts';
import { groupBy } from '../../support/lists.ts';
import { Refusal } from '../../support/refusal.ts';
import type { Attribute } from '../devices/device.ts';
import { convertValues } from '../state/values.ts';

type Value = string | number | boolean;

/** The answer would be all zeros, which looks like a result. */
export function requirePossibleValue(value: Value, attributes: Attribute[]): void {
  if (attributes.length === 0 || attributes.some((each) => asValueOf(each, value) !== undefined)) return;
  const types = [...new Set(attributes.map(({ dataType }) => dataType))].join(' or ');
  throw new Refusal(400, `aggregation.options.value: no ${types} attribute can have this value`);
}

/** Each attribute is compared with the value in its own type, so `"2"` finds the number 2. */
export async function timeAtValue(
  value: Value,
  attributes: Attribute[],
  { order, limit }: Pick<SeriesQuery, 'order' | 'limit'>,
  aggregate: (part: Pick<SeriesQuery, 'keys' | 'value'>) => Promise<Reading[]>,
): Promise<Reading[]> {
  const buckets = new Map<number, JsonObject>();
  for (const [converted, alike] of groupBy(attributes, (each) => asValueOf(each, value) ?? value)) {
    for (const { time, values } of await aggregate({ keys: alike.map(({ name }) => name), value: converted }))
      buckets.set(time, { ...buckets.get(time), ...values });
  }
  return Array.from(buckets, ([time, values]) => ({ time, values }))
    .sort((a, b) => (order === 'desc' ? b.time - a.time : a.time - b.time))
    .slice(0, limit);
}

/** A report takes any other text for true, but nobody who asks for `"idle"` means that. */
function asValueOf({ dataType }: Attribute, value: Value): Json | undefined {
  if (dataType === 'boolean' && !/^(?:true|false|1|0)$/i.test(`${value}`.trim())) return undefined;
  return convertValues({ value }, [{ name: 'value', dataType }]).value;
}
