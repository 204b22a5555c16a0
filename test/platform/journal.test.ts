import { expect, onTestFinished, test } from 'vitest';
import { Journal, stampsAt } from '../../src/platform/base/journal.ts';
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
