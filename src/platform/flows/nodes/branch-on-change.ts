import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import type { Json } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import { bytesOf } from '../../../support/units.ts';
import * as field from '../run/fields.ts';
import { nodeType, twoWay } from '../run/node-type.ts';
import { toJson } from '../run/payload-values.ts';

interface Baseline {
  value: Json;
  time: number;
}

interface Comparison {
  isChange: boolean;
  previous?: Baseline;
}

const MAX_VALUE_BYTES = 16 * 1024;
/** 20.3 less 20.1 falls short of 0.2 in floating point. */
const TOLERANCE = 1 - 1e-9;

const changeType = z.enum(['any', 'value', 'valueInc', 'valueDec', 'percent', 'percentInc', 'percentDec']);
const shape = {
  valuePath: field.source,
  changeType: changeType.default('any'),
  changeThreshold: field.source,
  onChangeIdTemplate: field.source,
  prevValuePath: field.source,
};

export const branchOnChangeNode = nodeType(shape, (config) => {
  const type = config.changeType;
  const current = field.given(field.reader, config, 'valuePath');
  const threshold = field.checked(config, 'changeThreshold', z.coerce.number().min(0));
  const changeId = field.text(config, 'onChangeIdTemplate');
  const writePrevious = field.writer(config, 'prevValuePath');

  return twoWay(async (visit) => {
    const value = toJson(current(visit), visit.budget) ?? null;
    if (bytesOf(value) > MAX_VALUE_BYTES) throw new Refusal(400, 'valuePath: its value is limited to 16 KB');
    const least = threshold(visit) ?? 0;
    const next = { value, time: visit.run.context.triggeredAt };
    const key = `change\n${visit.nodeId}\n${changeId(visit)}`;
    const { isChange, previous } = await visit.step().remember<Baseline, Comparison>(key, (baseline) => {
      const { isChange, moves } = judge(type, least, baseline?.value, value);
      return {
        value: moves ? next : baseline,
        result: { isChange, previous: config.prevValuePath ? baseline : undefined },
      };
    });
    writePrevious(visit, previous && { value: previous.value, time: new Date(previous.time) });
    return isChange;
  });
});

/** `moves` is whether the value becomes the baseline. */
function judge(
  type: z.infer<typeof changeType>,
  threshold: number,
  baseline: Json | undefined,
  value: Json,
): { isChange: boolean; moves: boolean } {
  if (type === 'any') {
    const differs = !isDeepStrictEqual(baseline, value);
    return { isChange: differs && baseline !== undefined, moves: differs };
  }
  if (typeof value !== 'number') return { isChange: false, moves: false };
  if (typeof baseline !== 'number') return { isChange: false, moves: true };
  const rise = value - baseline;
  if ((type.endsWith('Inc') && rise < 0) || (type.endsWith('Dec') && rise > 0))
    return { isChange: false, moves: true };
  const change = Math.abs(type.startsWith('percent') ? (100 * rise) / baseline : rise);
  const isChange = rise !== 0 && change >= threshold * TOLERANCE;
  return { isChange, moves: isChange };
}
