import * as z from 'zod';
import type { Reading } from '../../events/device-event.ts';
import { AnswerSize } from '../../history/queries/limits.ts';
import { AGGREGATIONS, type SeriesQuery } from '../../history/queries/query.ts';
import { mapConcurrently } from '../../support/concurrency.ts';
import { Refusal } from '../../support/refusal.ts';
import { DAY_MS } from '../../support/units.ts';
import { OR_DEVICE, reads } from '../access/scopes.ts';
import { identifier, scalar } from '../base/fields.ts';
import { direction } from '../base/lists.ts';
import { applicationRoute, type Route } from '../base/route.ts';
import { iso, periodOf } from '../base/times.ts';
import type { Attribute, Device } from '../devices/device.ts';
import { reachedDevices } from '../devices/reach.ts';
import { attributeNames, selectorFields, tagsByKey } from '../devices/selection.ts';
import { requirePossibleValue, timeAtValue } from './time-at-value.ts';

const MAX_POINTS = 200_000;
const AT_ONCE = 8;

const plain = z.enum(AGGREGATIONS).exclude(['TIMEATVALUE']);
const aggregation = z.union(
  [
    plain,
    z.strictObject({ type: plain, options: z.looseObject({}).optional() }),
    z.strictObject({ type: z.literal('TIMEATVALUE'), options: z.strictObject({ value: scalar }) }),
  ],
  `must be one of ${plain.options.join(', ')}, or {type: "TIMEATVALUE", options: {value}}`,
);
/** Times are whole milliseconds, and so are buckets. */
const milliseconds = z
  .number()
  .min(0)
  .transform((ms) => ms && Math.max(1, Math.round(ms)));
const point = z.object({ time: z.string(), data: z.record(z.string(), scalar) });

export const dataRoutes: Route[] = [
  applicationRoute({
    method: 'POST',
    path: '/data/time-series-query',
    summary: 'Aggregate state over time',
    rule: reads('data.timeSeriesQuery', OR_DEVICE),
    body: selectorFields
      .extend({
        attributes: z.array(identifier).max(256).optional(),
        start: z.number().optional(),
        end: z.number().optional(),
        duration: z.number().min(0).optional(),
        resolution: milliseconds.nullish(),
        aggregation: aggregation.default('MEAN'),
        limit: z.number().min(1).transform(Math.floor).nullish(),
        order: direction.default('asc'),
      })
      .prefault({}),
    reply: z.looseObject({
      devices: z.record(z.string(), z.looseObject({ name: z.string(), points: z.array(point) })),
    }),
    async handle(input, platform) {
      const { attributes, aggregation, order, limit = null } = input.body;
      const chosen = typeof aggregation === 'string' ? { type: aggregation } : aggregation;
      const { type } = chosen;
      const value = chosen.type === 'TIMEATVALUE' ? chosen.options.value : undefined;
      const resolution = (type !== 'NONE' && input.body.resolution) || null;
      const period = periodOf(input.body, DAY_MS);
      const query = {
        ...period,
        order,
        aggregation: type,
        resolution: resolution ?? undefined,
        limit: limit ?? undefined,
      };
      const selected = await reachedDevices(input, platform, input.body);
      const attributesOf = (device: Device): Attribute[] =>
        device.attributes.filter(({ name }) => !attributes?.length || attributes.includes(name));
      if (value !== undefined) requirePossibleValue(value, selected.flatMap(attributesOf));
      const size = new AnswerSize();
      let total = 0;
      const devices = await mapConcurrently(selected, AT_ONCE, async (device) => {
        const aggregate = (part: Pick<SeriesQuery, 'keys' | 'value'>): Promise<Reading[]> =>
          platform.history.aggregate(device.id, { ...query, ...part }, size);
        const readings = await (value === undefined
          ? aggregate({ keys: attributeNames(device, attributes) })
          : timeAtValue(value, attributesOf(device), query, aggregate));
        total += readings.length;
        if (total > MAX_POINTS)
          throw new Refusal(
            400,
            `This query passes the limit of ${MAX_POINTS} points: ask for fewer devices`,
          );
        const points = readings.map(({ time, values }) => ({ time: iso(time), data: values }));
        return [device.id, { name: device.name, tags: tagsByKey(device), points }];
      });
      return {
        start: iso(period.since),
        end: iso(period.until),
        resolution,
        aggregation,
        limit,
        order,
        devices: Object.fromEntries(devices),
      };
    },
  }),
  applicationRoute({
    method: 'POST',
    path: '/data/last-value-query',
    summary: "Read each device's last value of an attribute, or its last state",
    rule: reads('data.lastValueQuery', OR_DEVICE),
    body: selectorFields
      .extend({ attribute: identifier.optional(), end: z.number().optional() })
      .prefault({}),
    reply: z.record(z.string(), point),
    async handle(input, platform) {
      const { attribute, end } = input.body;
      const query = { ...periodOf({ end }), order: 'desc', limit: 1 } as const;
      const size = new AnswerSize();
      const entries = await mapConcurrently(
        await reachedDevices(input, platform, input.body),
        AT_ONCE,
        async (device) => {
          const keys = attributeNames(device, attribute ? [attribute] : undefined);
          const readings = await platform.history.readings(device.id, { ...query, keys }, size);
          return readings.map(({ time, values }) => [device.id, { time: iso(time), data: values }]);
        },
      );
      return Object.fromEntries(entries.flat());
    },
  }),
];
