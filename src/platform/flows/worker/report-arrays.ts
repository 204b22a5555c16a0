import { bytesOf, DAY_MS } from '../../../support/units.ts';
import type { QueuedRun } from '../queue/queued-run.ts';
import type { Steps } from './steps.ts';

const MAX_KILOBYTES = 256;
const ERRORS = {
  tooLarge: {
    name: 'PayloadTooLarge',
    message: `An array of reports that starts one run is limited to ${MAX_KILOBYTES} KB`,
  },
  incomplete: { name: 'ReportsMissing', message: 'Part of an array of reports did not reach the workflow' },
};

type Reports = unknown[] | keyof typeof ERRORS;

/** An array's reports are separate events, and may lie in different batches. Undefined until the last is there. */
export async function joinReports(
  { payload, error }: QueuedRun,
  { arrayId, from, isLast }: NonNullable<QueuedRun['part']>,
  steps: Steps,
): Promise<Pick<QueuedRun, 'payload' | 'error'> | undefined> {
  const join = (earlier: Reports = []): Reports => {
    if (typeof earlier === 'string') return earlier;
    if (error) return 'tooLarge';
    if (earlier.length < from) return 'incomplete';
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
  if (typeof reports === 'string') return { payload, error: ERRORS[reports] };
  return reports && { payload: { ...payload, data: reports } };
}
