import type { Budget } from '../budget.ts';
import { entriesOf, isRecord, isSame, memberOf, textOf } from '../values.ts';
import type { Helpers } from './helper.ts';

export const COLLECTIONS: Helpers = {
  lookup: { takes: [2, 2], call: ([holder, key], { budget }) => memberOf(holder, textOf(key, budget)) },
  last: {
    takes: [1, 1],
    call: ([items]) => (Array.isArray(items) || typeof items === 'string' ? items.at(-1) : undefined),
  },
  array: { takes: [0, Number.POSITIVE_INFINITY], call: (items) => items },
  obj: { takes: [0, 0], call: (_values, _evaluation, named) => named },
  merge: {
    takes: [1, Number.POSITIVE_INFINITY],
    call: (objects, { budget }, named) =>
      Object.fromEntries([...objects, named].filter(isRecord).flatMap((each) => entriesOf(each, budget))),
  },
  valueByKey: {
    takes: [2, 4],
    call([items, wanted, keyField, valueField], { budget }) {
      const item = memberOf(items, String(indexByKey(items, wanted, keyField, budget)));
      return memberOf(item, textOf(valueField ?? 'value', budget));
    },
  },
  indexByKey: {
    takes: [2, 3],
    call: ([items, wanted, keyField], { budget }) => indexByKey(items, wanted, keyField, budget),
  },
};

function indexByKey(items: unknown, wanted: unknown, keyField: unknown, budget: Budget): number {
  if (!Array.isArray(items)) return -1;
  const field = textOf(keyField ?? 'key', budget);
  budget.spend(items.length);
  return items.findIndex((item) => isSame(memberOf(item, field), wanted, budget));
}
