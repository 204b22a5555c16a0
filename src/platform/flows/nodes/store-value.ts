import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import type { Json } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import * as field from '../run/fields.ts';
import { type ConfigOf, nodeType } from '../run/node-type.ts';
import { toJson } from '../run/payload-values.ts';

type Change = (stored: Json | undefined) => Json | undefined;

const number = z.coerce.number();
const shape = {
  keyName: field.source,
  valueType: z.enum(['template', 'json', 'number', 'path', 'incr', 'decr', 'clear']),
  value: field.source,
  valuePath: field.source,
  resultPath: field.source,
};
type Config = ConfigOf<typeof shape>;

export const storeValueNode = nodeType(shape, (config) => {
  const key = field.filled(config, 'keyName');
  const changeFor =
    config.valueType === 'incr' || config.valueType === 'decr' ? counting(config) : replacing(config);
  const write = field.writer(config, 'resultPath');
  return {
    async run(visit) {
      const change = changeFor(visit);
      const { next } = await visit.step().editStored(key(visit), (stored) => {
        const next = change(stored);
        return {
          value: isDeepStrictEqual(next, stored) ? stored : next,
          result: config.resultPath ? { next } : {},
        };
      });
      write(visit, next);
    },
  };
});

function counting(config: Config): field.Field<Change> {
  const amount = config.value === undefined ? () => 1 : field.filledAndChecked(config, 'value', number);
  return (visit) => {
    const step = amount(visit) * (config.valueType === 'incr' ? 1 : -1);
    return (stored) => {
      const sum = typeof stored === 'object' && stored !== null ? Number.NaN : Number(stored ?? 0) + step;
      if (!Number.isFinite(sum)) throw new Refusal(400, 'keyName: the stored value is no number');
      return sum;
    };
  };
}

function replacing(config: Config): field.Field<Change> {
  const read = newValue(config);
  return (visit) => {
    const value = toJson(read(visit), visit.budget);
    return () => value;
  };
}

function newValue(config: Config): field.Field<unknown> {
  switch (config.valueType) {
    case 'template':
      return field.value(config, 'value');
    case 'json':
      return field.given(field.json, config, 'value');
    case 'number':
      return field.filledAndChecked(config, 'value', number);
    case 'path':
      return field.given(field.reader, config, config.value && !config.valuePath ? 'value' : 'valuePath');
    default:
      return () => undefined;
  }
}
