import * as z from 'zod';
import { DAY_MS } from '../../../support/units.ts';
import * as field from '../run/fields.ts';
import { nodeType, twoWay } from '../run/node-type.ts';

/** Identifiers may be new each time, such as a caller's address. */
const KEPT_MS = 31 * DAY_MS;

const shape = { ratePerMinute: field.source, throttleIdTemplate: field.source, timeSincePath: field.source };

export const throttleNode = nodeType(shape, (config) => {
  const rate = field.filledAndChecked(config, 'ratePerMinute', z.coerce.number().gt(0).lt(600));
  const throttleId = field.text(config, 'throttleIdTemplate');
  const writeTimeSince = field.writer(config, 'timeSincePath');

  return twoWay(async (visit) => {
    // By the trigger's time, so that runs which have queued up are thinned as if they had not.
    const time = visit.run.context.triggeredAt;
    const interval = 60_000 / rate(visit);
    const lifeMs = interval < KEPT_MS ? KEPT_MS : undefined;
    const key = `throttle\n${visit.nodeId}\n${throttleId(visit)}`;
    const { passes, timeSince } = await visit.step().remember(
      key,
      (last: number | undefined) => {
        const timeSince = last === undefined ? null : Math.max(0, time - last);
        const passes = timeSince === null || timeSince >= interval;
        return { value: passes ? time : last, result: { passes, timeSince } };
      },
      lifeMs,
    );
    writeTimeSince(visit, timeSince);
    return passes;
  });
});
