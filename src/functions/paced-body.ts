import type { ServerResponse } from 'node:http';
import { describeError, type Log } from '../support/log.ts';

/** A caller that has not taken a chunk by then is cut off, as it holds one of the instance's HTTP slots. */
const STALL_MS = 30_000;

/** Gives `body` on as fast as `response` takes it, and cancels it once the caller has gone. */
export async function* pacedBy(
  response: ServerResponse,
  body: ReadableStream<Uint8Array>,
  log: Log,
): AsyncIterable<Uint8Array> {
  const reader = body.getReader();
  const cancel = (): Promise<void> => reader.cancel().catch(() => {});
  response.once('close', cancel);
  try {
    while (!response.destroyed) {
      const { done, value } = await reader.read();
      if (done) return;
      yield value;
      if (response.writableNeedDrain) await drained(response);
    }
  } catch (error) {
    // The status has gone out, so only a broken connection can say that the body is not whole.
    response.destroy();
    log.write('warn', 'a streamed reply broke off', describeError(error));
  } finally {
    await cancel();
  }
}

function drained(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    const stall = setTimeout(() => response.destroy(), STALL_MS);
    const finish = (): void => {
      clearTimeout(stall);
      response.off('drain', finish).off('close', finish);
      resolve();
    };
    response.on('drain', finish).on('close', finish);
  });
}
