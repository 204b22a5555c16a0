import * as z from 'zod';
import * as field from '../run/fields.ts';
import { nodeType, twoWay } from '../run/node-type.ts';
import { passOncePer } from './parts/pacing.ts';

const shape = { ratePerMinute: field.source, throttleIdTemplate: field.source, timeSincePath: field.source };

export const throttleNode = nodeType(shape, (config) => {
  const rate = field.filledAndChecked(config, 'ratePerMinute', z.coerce.number().gt(0).lt(600));
  const throttleId = field.text(config, 'throttleIdTemplate');
  const writeTimeSince = field.writer(config, 'timeSincePath');

  return twoWay(async (visit) => {
    // By the trigger's time, so that runs which have queued up are thinned as if they had not.
    const time = visit.run.context.triggeredAt;
    const { passes, timeSince } = await passOncePer(
      60_000 / rate(visit),
      time,
      visit,
      `throttle\n${visit.nodeId}\n${throttleId(visit)}`,
    );
    writeTimeSince(visit, timeSince);
    return passes;
  });
});
