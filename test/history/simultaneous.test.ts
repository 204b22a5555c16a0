// Readings that share a millisecond.
import { expect, test } from 'vitest';
import { shardOf } from '../../src/storage/shards.ts';
import { DAY, event, eventOf, ownEvent, record, sharedStorage, TODAY } from './support.ts';

const { instance, skips } = sharedStorage();
const valuesOf = async (deviceId, query = {}) =>
  (await instance().readings(deviceId, query)).map(({ values }) => values);
const aggregate = async (deviceId, aggregation) =>
  (await instance().aggregate(deviceId, { aggregation, keys: ['a'], since: 0 }))[0].values.a;
/** Enough of another key to have the head filed, and its leaf split. */
const filler = (deviceId) =>
  eventOf(
    deviceId,
    Array.from({ length: 4000 }, (_, n) => ({ time: TODAY - 2 * DAY + n * 1000, values: { other: n } })),
  );

test('they come as one reading, unless a key repeats', async () => {
  await record(instance(), [event('keys', TODAY, { a: 1 }, { b: 1 }), event('keys', TODAY, { c: 1 })]);
  expect(await valuesOf('keys')).toEqual([{ a: 1, b: 1, c: 1 }]);

  await record(instance(), [event('keys', TODAY, { a: 2, b: 2 }, { a: 2 })]);
  expect(await valuesOf('keys')).toEqual([{ a: 1 }, { a: 2, b: 1 }, { a: 2, b: 2, c: 1 }]);
  expect(await valuesOf('keys', { order: 'desc', limit: 1 })).toEqual([{ a: 2, b: 2, c: 1 }]);
});

test('events of different partitions are no replays of each other, even at the same place', async () => {
  const first = event('spread', TODAY, { a: 2 });
  for (const _ of ['once', 'again']) {
    for (const [partition, a] of [2, 19, 3].entries()) {
      const readings = [{ time: TODAY, values: { a } }];
      await record(instance(), [{ ...first, readings }], undefined, `hub-${partition}`);
    }
  }
  expect([await aggregate('spread', 'COUNT'), await aggregate('spread', 'SUM')]).toEqual([3, 24]);
});

test('what Devicecast publishes itself replaces the value of its time', async () => {
  await record(instance(), [ownEvent('own', TODAY, { a: 1, b: 1 }), filler('own')]);
  await record(instance(), [ownEvent('own', TODAY, { a: 2 })]);
  expect(await valuesOf('own', { since: TODAY })).toEqual([{ a: 2, b: 1 }]);
});

test('summaries count them all, and long first and last values are told apart', async () => {
  const [first, last] = ['first', 'last'].map((word) => word.repeat(50));
  await record(instance(), [event('filed', TODAY, { a: first }, { a: 19 }), filler('filed')]);
  await record(instance(), [event('filed', TODAY, { a: 3 }, { a: last }), filler('filed')]);
  const results = await Promise.all(
    ['COUNT', 'MAX', 'MEDIAN', 'FIRST', 'LAST'].map((name) => aggregate('filed', name)),
  );
  expect(results).toEqual([4, 19, 11, first, last]);
});

test('an instance that ends at any write leaves each value there once, after the replay', async () => {
  for (let lastWrite = 0, isCutShort = true; isCutShort; lastWrite++) {
    const deviceId = `ended-${lastWrite}`;
    const { readings } = filler(deviceId);
    const events = [
      event(deviceId, TODAY, { a: 2 }, { a: 19 }),
      eventOf(deviceId, readings.slice(0, 3000)),
      event(deviceId, TODAY, { a: 3 }),
    ];
    let writes = 0;
    const ending = instance(() => {
      if (writes++ >= lastWrite) throw new Error('ended');
    });
    isCutShort = await record(ending, events).then(
      () => false,
      () => true,
    );
    await record(instance(), events);
    expect(await valuesOf(deviceId, { keys: ['a'] })).toEqual([{ a: 2 }, { a: 19 }, { a: 3 }]);
    expect(await instance().aggregate(deviceId, { aggregation: 'COUNT', since: 0 })).toEqual([
      { time: 0, values: { a: 3, other: 3000 } },
    ]);
  }
});

test('the thinned tier keeps one of them', async () => {
  const events = [event('thinned', TODAY, { a: 2 }, { a: 19 }), event('thinned', TODAY, { a: 3 })];
  await record(instance(), events, { days: 2, thinnedDays: 9 });
  expect(await valuesOf('thinned', { tier: 'thinned' })).toEqual([{ a: 3 }]);
});

test('a forgotten key loses them all', async () => {
  await record(instance(), [
    { ...event('forgotten', TODAY, { a: 1, b: 1 }, { a: 2, b: 2 }), enqueuedAt: TODAY - 1 },
  ]);
  await instance().forgetKeys('forgotten', ['a']);
  expect(await valuesOf('forgotten')).toEqual([{ b: 1 }, { b: 2 }]);
});

test.each([
  ['one message', (bodies) => [[event('full-1', TODAY, ...bodies)]]],
  ['one batch', (bodies) => [bodies.map((body) => event('full-2', TODAY, body))]],
  ['many batches', (bodies) => bodies.map((body) => [event('full-3', TODAY, body)])],
])('past 256 KB in %s, the newest are kept and the loss is counted', async (_, batchesOf) => {
  const bodies = [...'123456'].map((digit) => ({ a: digit.repeat(60_000) }));
  const batches = batchesOf(bodies);
  for (const batch of batches) await record(instance(), batch);
  expect((await valuesOf(batches[0][0].deviceId)).map(({ a }) => a[0]).join('')).toBe('3456');
  expect(new Set(skips)).toEqual(new Set(['tooLargeForHistory']));
});

test('batches that come together share a transaction, and a fault of one spares the other', async () => {
  const ids = Array.from({ length: 99 }, (_, n) => `shared-${n}`).filter((id) => shardOf(id) === '0');
  const both = (history, time) =>
    Promise.allSettled(ids.slice(0, 2).map((id) => record(history, [event(id, time, { a: 1 })])));
  let writes = 0;
  await both(
    instance(() => writes++),
    TODAY,
  );
  expect(writes).toBe(1);

  let faults = 0;
  const failsTwice = instance(() => {
    if (++faults <= 2) throw new Error('refused');
  });
  expect((await both(failsTwice, TODAY + 1)).map(({ status }) => status).sort()).toEqual([
    'fulfilled',
    'rejected',
  ]);
  expect([...(await valuesOf(ids[0])), ...(await valuesOf(ids[1]))]).toHaveLength(3);
});
