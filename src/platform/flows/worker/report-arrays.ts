import { bytesOf, DAY_MS } from '../../../support/units.ts';
import type { QueuedRun } from '../queue/queued-run.ts';
import type { Steps } from './steps.ts';

const MAX_KILOBYTES = 256;
const TOO_LARGE = {
  name: 'PayloadTooLarge',
  message: `An array of reports that starts one run is limited to ${MAX_KILOBYTES} KB`,
};

type Reports = unknown[] | 'tooLarge';

/** An array's reports are separate events, and may lie in different batches. Undefined until the last is there. */
export async function joinReports(
  { payload, error }: QueuedRun,
  { arrayId, from, isLast }: NonNullable<QueuedRun['part']>,
  steps: Steps,
): Promise<Pick<QueuedRun, 'payload' | 'error'> | undefined> {
  const join = (earlier: Reports = []): Reports => {
    if (earlier === 'tooLarge' || error) return 'tooLarge';
    // A replay may cut the array elsewhere, and so give some of it again.
    const joined = [...earlier.slice(0, from), ...(payload.data as unknown[])];
    return bytesOf(joined) > MAX_KILOBYTES * 1024 ? 'tooLarge' : joined;
  };
  const reports =
    from === 0 && isLast
      ? join()
      : await steps.edit<Reports, Reports | undefined>(
          'join',
          `reports:${arrayId}`,
          (earlier) =>
            isLast
              ? { value: undefined, result: join(earlier) }
              : { value: join(earlier), result: undefined },
          7 * DAY_MS,
        );
  if (reports === 'tooLarge') return { payload, error: TOO_LARGE };
  return reports && { payload: { ...payload, data: reports } };
}
