import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { BatchPacing } from '../../../src/live/batch-pacing.ts';

beforeEach(() => vi.useFakeTimers({ now: 0 }));
afterEach(() => vi.useRealTimers());

/** When each partition's batches began in the fifth second, at this many events a second and partition. */
async function startsOf(intervalMs: number, perSecond: number, { lagMs = 0, works = [10, 20, 30] } = {}) {
  const pacing = new BatchPacing(intervalMs);
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const partitions = works.map(async (workMs) => {
    const starts = [];
    for (let last = 0; Date.now() < 5000; await pause(Math.min(20, workMs / 10))) {
      const [events, since] = [((Date.now() - last) * perSecond) / 1000, last - lagMs];
      last = Date.now();
      await pacing.run(events, since, async () => {
        if (Date.now() >= 4000 && Date.now() < 5000) starts.push(Date.now());
        await pause(workMs);
      });
    }
    return starts;
  });
  await vi.runAllTimersAsync();
  return Promise.all(partitions);
}

test("a busy instance's partitions start their batches together, an interval apart", async () => {
  const [first, ...others] = await startsOf(500, 100);
  expect([first.length, first[1] - first[0]]).toEqual([2, 500]);
  expect(others).toEqual([first, first]);
});

test('partitions that miss the beat still start together', async () => {
  const [first, ...others] = await startsOf(500, 100, { works: [510, 600, 730] });
  expect(first.length).toBeGreaterThan(0);
  expect(others).toEqual([first, first]);
});

test('a partition that is stuck holds up each late batch of another by one interval', async () => {
  const [starts] = await startsOf(500, 300, { lagMs: 1100, works: [10, 60_000] });
  expect(starts[1] - starts[0]).toBeLessThan(520);
});

test.each([
  ['that is not busy', 500, 50, 0],
  ['that is behind', 500, 100, 5000],
  ['without an interval', 0, 100, 0],
])('an instance %s does not wait', async (_, intervalMs, perSecond, lagMs) => {
  for (const starts of await startsOf(intervalMs, perSecond, { lagMs }))
    expect(starts.length).toBeGreaterThan(25);
});
