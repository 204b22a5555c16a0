import { expect, test } from 'vitest';
import { event, MINUTE, record, sharedStorage, TODAY } from './support.ts';

const { instance } = sharedStorage();

test('a forgotten period leaves readings and summaries alike, until it is sent anew', async () => {
  const history = instance();
  const timeOf = (n: number) => TODAY - (4000 - n) * MINUTE;
  const sent = (n: number, enqueuedAt: number) => ({
    ...event('pump', timeOf(n), { a: n, b: 1 }),
    enqueuedAt,
  });
  const events = Array.from({ length: 4000 }, (_, n) => sent(n, TODAY - 1));
  await record(history, events);

  await history.forgetPeriod('pump', { time: [timeOf(500), timeOf(2999)], keys: ['a'], at: TODAY });
  await history.forgetPeriod('pump', { time: [timeOf(3990), TODAY], at: TODAY });
  await record(history, [...events.slice(400, 600), sent(1000, TODAY)]);

  const left = [...events.keys()].filter((n) => n < 500 || n === 1000 || (n >= 3000 && n < 3990));
  expect((await history.readings('pump', { keys: ['a'] })).map(({ values }) => values.a)).toEqual(left);
  expect(await history.aggregate('pump', { aggregation: 'SUM', since: 0, keys: ['a'] })).toEqual([
    { time: 0, values: { a: left.reduce((sum, n) => sum + n) } },
  ]);
  expect((await history.latest('pump')).get('b')).toEqual({ time: timeOf(3989), value: 1 });
});

test('periods are limited, and one that spans others takes their place', async () => {
  const history = instance();
  const keys = Array.from({ length: 50 }, (_, n) => `${n}`.padEnd(250, 'x'));
  const forget = (from: number, to: number) =>
    history.forgetPeriod('many', { time: [from, to], keys, at: TODAY });
  await forget(1, 2);
  await forget(3, 4);
  await expect(forget(5, 6)).rejects.toThrow('Too many periods');
  await forget(1, 6);
  await expect(forget(7, 8)).resolves.toBeUndefined();
});
