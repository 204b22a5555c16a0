import { once } from 'node:events';
import { createServer, get, type ServerResponse } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { pacedBy } from '../../src/functions/paced-body.ts';
import { closeServer, listen } from '../../src/local/loopback.ts';
import { EventStream } from '../../src/platform/streams/event-stream.ts';
import { FeedReader } from '../../src/platform/streams/feed-reader.ts';
import { Log } from '../../src/support/log.ts';

/** Serves an endless body to a caller that reads none of it, and writes as the Functions library does. */
async function serveEndlessBody() {
  const source = { pulls: 0, isCancelled: false, failure: undefined };
  const body = new ReadableStream({
    pull(controller) {
      if (source.failure) throw source.failure;
      source.pulls++;
      controller.enqueue(Buffer.alloc(2 ** 20));
    },
    cancel() {
      source.isCancelled = true;
    },
  });
  let served: ServerResponse;
  const server = createServer(async (_, response) => {
    served = response;
    for await (const chunk of pacedBy(response, body, new Log('error'))) response.write(chunk);
    response.end();
  });
  const port = await listen(server, 0);
  onTestFinished(() => closeServer(server));
  const [answer] = await once(get(`http://127.0.0.1:${port}`, { agent: false }), 'response');
  answer.on('error', () => {});
  return { source, answer, served };
}

function fakeTimeouts(): void {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
}

test('a body is taken no faster than its caller reads, and is cancelled when the caller leaves', async () => {
  const { source, answer, served } = await serveEndlessBody();
  expect(served.writableLength).toBeLessThan(2 * 2 ** 20);
  const { pulls } = source;
  answer.resume();
  await expect.poll(() => source.pulls).toBeGreaterThan(pulls + 20);
  answer.destroy();
  await expect.poll(() => source.isCancelled).toBe(true);
});

test('a caller that reads nothing is cut off', async () => {
  fakeTimeouts();
  const { source, served } = await serveEndlessBody();
  await vi.advanceTimersByTimeAsync(29_000);
  expect(served.destroyed).toBe(false);
  while (!source.isCancelled) await vi.advanceTimersByTimeAsync(30_000);
  expect(served.destroyed).toBe(true);
});

test('a body that fails does not look whole', async () => {
  const { source, answer } = await serveEndlessBody();
  source.failure = new Error('Storage is gone');
  await new Promise((resolve) => answer.resume().on('close', resolve));
  expect(answer.complete).toBe(false);
});

test('a reader that falls behind keeps about a megabyte, and takes the rest from storage', async () => {
  const entries = Array.from({ length: 30 }, (_, n) => ({
    number: n + 1,
    data: { text: 'x'.repeat(100_000) },
  }));
  const reads = [];
  const reader = new FeedReader(0, async function* (position) {
    reads.push(position);
    yield* entries.slice(position);
  });
  for (const entry of entries) reader.hear(JSON.stringify({ last: entry.number, entries: [entry] }));
  const numbers = [];
  for await (const { number } of reader.catchUp()) numbers.push(number);
  expect([numbers, reads]).toEqual([entries.map(({ number }) => number), [10]]);
});

test('a stream ends at its time, even if nobody reads it', async () => {
  fakeTimeouts();
  const onEnd = vi.fn();
  const { body } = new EventStream({
    eventName: 'deviceState',
    reader: new FeedReader(0, async function* () {}),
    position: 0,
    beginsWithGap: false,
    since: 0,
    keepAliveMs: 2000,
    endsAt: Date.now() + 170_000,
    idOf: String,
    onEnd,
  });
  await vi.advanceTimersByTimeAsync(160_000);
  expect(onEnd).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(10_000);
  expect(onEnd).toHaveBeenCalledOnce();
  expect((await body.getReader().read()).done).toBe(true);
});
