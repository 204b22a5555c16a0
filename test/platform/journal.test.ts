import { expect, onTestFinished, test, vi } from 'vitest';
import { Journal, stampsAt } from '../../src/platform/base/journal.ts';
import { listQuery } from '../../src/platform/base/lists.ts';
import { startStore } from '../support/azurite-store.ts';

test('large entries are refused by their size before they fill memory', async () => {
  const { store, close } = await startStore();
  onTestFinished(close);
  const journal = new Journal<any>(store, 'platformevents', 'Event', 1);
  const data = 'x'.repeat(880_000);
  await Promise.all(
    Array.from({ length: 80 }, (_, n) => journal.add('app', { ...stampsAt(Date.now()), n, data })),
  );
  const query = { page: 0, perPage: 100, sortField: 'creationDate', sortDirection: 'desc' } as const;
  await expect(journal.page('app', query, {})).rejects.toThrow('32 MB');
  await expect(journal.matching('app', () => true)).rejects.toThrow('64 MB');
  expect((await journal.page('app', query, { test: ({ n }) => n < 3 })).count).toBe(3);
});

test('other work gets its turns during a costly query, and a costly filter is refused', async () => {
  const { store, close } = await startStore();
  onTestFinished(close);
  const journal = new Journal<any>(store, 'platformevents', 'Event', 1);
  for (const subject of ['a', 'b', 'c', 'd']) await journal.add('app', { ...stampsAt(Date.now()), subject });
  const query = listQuery(['subject'], [], true).parse({ filter: 'a*', sortDirection: 'asc' });
  expect(await journal.page('app', query, {})).toMatchObject({ items: [{ subject: 'a' }], filter: 'a*' });

  // Every step seems to take a second.
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  onTestFinished(() => clock.mockRestore());
  let hadTurn = true;
  const afterTurn = await journal.matching('app', () => {
    const result = hadTurn;
    hadTurn = false;
    setImmediate(() => (hadTurn = true));
    return result;
  });
  expect(afterTurn).toHaveLength(4);
  await expect(journal.page('app', query, {})).rejects.toThrow('takes over 2 seconds');
});
