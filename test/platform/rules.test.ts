import { expect, onTestFinished, test, vi } from 'vitest';
import { isPublicAddress } from '../../src/platform/base/address-guard.ts';
import { listQuery, pageInSlices } from '../../src/platform/base/lists.ts';
import { compileQuery } from '../../src/platform/base/query-language.ts';
import { timeOrNow } from '../../src/platform/base/times.ts';
import { checkCallbackUrl } from '../../src/platform/exports/callback.ts';
import { csvLine } from '../../src/platform/exports/csv.ts';
import { convertValues } from '../../src/platform/state/values.ts';

const NOW = 1_800_000_000_000;

test.each([
  [1_700_000_000, 1_700_000_000_000],
  [1_700_000_000_123, 1_700_000_000_123],
  [-500, NOW - 500],
  ['2023-11-14T22:13:20Z', 1_700_000_000_000],
  ['Tue, 14 Nov 2023 22:13:20 GMT', 1_700_000_000_000],
  [{ $date: '2023-11-14T22:13:20Z' }, 1_700_000_000_000],
  ['1969-12-31T23:59:59Z', 0],
  ['9999-06-01T00:00:00Z', Date.UTC(9999, 0, 1)],
  ['tea time 5', NOW],
  [undefined, NOW],
])('the time %j is %i', (form, time) => expect(timeOrNow(form, NOW)).toBe(time));

test.each([
  ['number', ' 1e3 ', 1000],
  ['number', true, 1],
  ['number', '', undefined],
  ['number', '0x10', undefined],
  ['boolean', '0', false],
  ['boolean', 'on', true],
  ['string', 1.5, '1.5'],
  ['gps', '48.1, -11.5', '48.1, -11.5'],
  ['gps', '91,0', undefined],
  ['gps', `37°33'15"N 122°18'22"W`, `37°33'15"N 122°18'22"W`],
  ['gps', '$GPGLL,4916.45,N,12311.12,W,225444,A', '$GPGLL,4916.45,N,12311.12,W,225444,A'],
] as const)('as a %s, %j becomes %j', (dataType, value, converted) => {
  expect(convertValues({ a: value }, [{ name: 'a', dataType }]).a).toBe(converted);
});

test.each([
  [{ name: { $gt: 'a', $lte: 'pump' } }, true],
  [{ name: { $nin: ['pump'] } }, false],
  [{ name: { $contains: 'UM', $ci: true } }, true],
  [{ name: { $eq: 'PUMP', $ci: true } }, true],
  [{ name: { $nin: ['PUMP'], $ci: true } }, false],
  [{ name: { $eq: 'PUMP' } }, false],
  [{ $nor: [{ name: { $endsWith: 'mp' } }] }, false],
  [{ $and: [{ parent: null }, { tags: { $tagKey: 'floor' } }] }, true],
  [{ tags: { $ne: { key: 'floor', value: '2' } } }, false],
  [{ made: { $gte: { $date: '2024-01-01T00:00:00Z' } } }, true],
])('the query %j gives %s', (query, result) => {
  const fields = {
    name: { text: () => 'pump' },
    parent: { text: () => undefined },
    made: { date: () => '2024-06-01T00:00:00.000Z' },
    tags: { tags: () => [{ key: 'floor', value: '2' }] },
  };
  expect(compileQuery(query, fields)({})).toBe(result);
});

const TAGGED = {
  a: [['floor', '1']],
  b: [
    ['floor', '2'],
    ['site', 'North'],
  ],
  c: [['key', 'x']],
  d: [],
};

test.each([
  [{ floor: { $in: ['1', '3'] } }, 'a'],
  [{ floor: { $nin: ['1'] } }, 'bcd'],
  [{ floor: null }, 'cd'],
  [{ floor: '2', site: 'North' }, 'b'],
  [{ $ne: { floor: null } }, 'ab'],
  [null, 'd'],
  [{ $ne: null }, 'abc'],
  [{ $tagKey: { $in: ['site', 'key'] } }, 'bc'],
  [{ $tagKey: { $nin: ['floor'] } }, 'cd'],
  [{ $tagValue: { $in: ['1', 'x'] } }, 'ac'],
  [{ $tagKey: 'floor', $tagValue: 'North' }, ''],
  [{ $eq: { $tagKey: 'floor', $tagValue: { $in: ['2'] } } }, 'b'],
  [{ $eq: { site: 'north' }, $ci: true }, 'b'],
  [{ $in: [{ floor: '1' }, { site: 'North' }] }, 'ab'],
  [{ key: 'x' }, 'c'],
  [{ key: { $in: ['x', 'floor'] } }, 'c'],
  [{ key: 'floor', value: '2' }, 'b'],
  [{ key: 'floor' }, 'ab'],
  [{ value: '1' }, 'a'],
  [{ key: 'floor', $tagValue: 'North' }, ''],
  [{ $tagKey: 'floor', value: 'North' }, ''],
  [{ $tagKey: 'site', value: 'North' }, 'b'],
  [{ key: 'floor', $tagKey: 'site' }, ''],
  [{ $tagKey: 'floor', $tagValue: { $nin: ['1'] } }, 'b'],
  [{ $tagKey: 'floor', $tagValue: null }, 'cd'],
])('the tag test %j finds "%s"', (tags, found) => {
  const field = { tags: (name) => TAGGED[name].map(([key, value]) => ({ key, value })) };
  expect(
    Object.keys(TAGGED)
      .filter(compileQuery({ tags }, { tags: field }))
      .join(''),
  ).toBe(found);
});

test('a pair of key and value is one condition', () => {
  const $or = Array.from({ length: 1000 }, (_, n) => ({ tags: { key: 'serial', value: `${n}` } }));
  expect(compileQuery({ $or }, { tags: { tags: () => [{ key: 'serial', value: '999' }] } })({})).toBe(true);
});

test('other work gets its turns while a costly filter runs', async () => {
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 20));
  onTestFinished(() => clock.mockRestore());
  const items = Array.from({ length: 10 }, (_, n) => ({ id: `${n}`, name: `Pump ${n}` }));
  const query = listQuery(['name']).parse({ filter: '*7' });
  let hadTurn = false;
  setImmediate(() => (hadTurn = true));
  expect(await pageInSlices(items, query)).toMatchObject({ items: [{ id: '7' }], filter: query.filter });
  expect(hadTurn).toBe(true);
});

test('numbers and booleans compare as such, and refuse other operands', () => {
  const fields = { size: { number: () => 10 }, on: { boolean: () => false }, none: { number: () => null } };
  const holds = (query) => compileQuery(query, fields)({});
  expect(holds({ size: { $gt: '9', $in: [10] }, on: 'false', none: null })).toBe(true);
  expect([{ on: null }, { on: true }, { none: { $lt: 1 } }].some(holds)).toBe(false);
  for (const query of [{ size: '' }, { size: { $contains: '1' } }, { on: 'maybe' }])
    expect(() => holds(query)).toThrow('The query');
});

test('cells stay text, and numbers stay numbers', () => {
  expect(csvLine([-1, false, undefined, '-1', ' @a', 'a,"b"', 'a;=b'])).toBe(
    `-1,false,,'-1,' @a,"a,""b""","a;=b"\n`,
  );
});

test('only public addresses and listed hosts may be called back', () => {
  const internal = [
    '127.0.0.1',
    '10.1.2.3',
    '169.254.1.1',
    '192.168.0.1',
    '0.0.0.0',
    '::1',
    '::ffff:10.0.0.1',
    'fe80::1',
    'fd00::1',
  ];
  expect(internal.filter(isPublicAddress)).toEqual([]);
  expect(['203.0.113.7', '2001:db8::1'].every(isPublicAddress)).toBe(true);
  for (const url of ['http://2130706433/', 'http://[::1]/', 'http://LOCALHOST/']) {
    expect(() => checkCallbackUrl(url, [])).toThrow('private');
  }
  expect(() => checkCallbackUrl('http://127.0.0.1:8/', ['127.0.0.1'])).not.toThrow();
});
