import * as z from 'zod';
import type { JsonObject } from '../../../../protocol/json.ts';
import { isJsonObject } from '../../../../protocol/json.ts';
import { Refusal } from '../../../../support/refusal.ts';
import * as field from '../../run/fields.ts';
import { entry } from '../../run/node-type.ts';
import { toJson } from '../../run/payload-values.ts';

export const dataMethod = z
  .enum(['individualFields', 'jsonTemplate', 'payloadPath'])
  .default('individualFields');
export const templatePairs = z
  .array(entry({ keyTemplate: field.source, valueTemplate: field.source }))
  .max(100)
  .default([]);

type Pair<Key extends string> = { [Name in Key | 'valueTemplate']?: string };

/** A list of names with values, such as headers. Editors leave rows that are wholly blank. */
export function pairs<Key extends string, Value>(
  rows: Pair<NoInfer<Key>>[],
  keyField: Key,
  parseValue: (row: Pair<never>, name: 'valueTemplate') => field.Field<Value>,
): field.Field<[string, Value][]> {
  const parsed = rows
    .filter((row) => Object.keys(row).length > 0)
    .map((row) => ({ key: field.filled<Key>(row, keyField), value: parseValue(row, 'valueTemplate') }));
  return (visit) => parsed.map(({ key, value }) => [key(visit), value(visit)]);
}

/** An object that a config can give in three ways. Only the chosen one is parsed. */
export function objectField(
  method: z.infer<typeof dataMethod>,
  ways: Record<typeof method, () => field.Field<unknown>>,
): field.Field<JsonObject> {
  const read = ways[method]();
  return (visit) => {
    const given = read(visit);
    const object = toJson(
      method === 'individualFields' ? Object.fromEntries(given as [string, unknown][]) : given,
      visit.budget,
    );
    if (!isJsonObject(object)) throw new Refusal(400, `The ${method} must give an object`);
    return object;
  };
}
