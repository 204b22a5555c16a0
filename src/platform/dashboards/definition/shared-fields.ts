import * as z from 'zod';
import {
  DASHBOARD_DURATION,
  DASHBOARD_RESOLUTION,
  PLAIN_AGGREGATIONS,
  SHAPES,
} from '../../../protocol/dashboards/blocks.ts';
import { DAY_MS } from '../../../support/units.ts';
import { scalar } from '../../base/fields.ts';

export const MAX_DURATION = 3660 * DAY_MS;

export const text = (max = 255): z.ZodOptional<z.ZodString> => z.string().max(max).optional();
export const longText = text(32_767);
export const flag = z.boolean().optional();
export const color = text(64);
export const partId = z.string().min(1).max(48);
export const numeric = z.union([z.number(), z.string().max(128)], 'must be a number or a template');
export const names = z.array(z.string().max(255)).max(100);
export const span = z.int().min(1).max(MAX_DURATION);

const milliseconds = z.int().min(0).max(MAX_DURATION);
export const duration = z
  .union([milliseconds, z.literal(DASHBOARD_DURATION)], `must be milliseconds or ${DASHBOARD_DURATION}`)
  .optional();
export const resolution = z
  .union([milliseconds, z.literal(DASHBOARD_RESOLUTION)], `must be milliseconds or ${DASHBOARD_RESOLUTION}`)
  .nullish();

export function listOf<Item extends z.ZodType>(item: Item, max = 100): z.ZodOptional<z.ZodArray<Item>> {
  return z.array(item).max(max).optional();
}

/** Fields of Losant's editor that only change looks there. They are kept, so that its exports can be posted. */
export function unused(...fields: string[]): Record<never, never> {
  return Object.fromEntries(fields.map((field) => [field, z.unknown().optional()]));
}

export const tagSelectors = listOf(z.strictObject({ key: text(), value: text(), fromCtx: text() }));
export const selector = { deviceIds: names.optional(), deviceTags: tagSelectors, query: longText };

const plain = z.enum(PLAIN_AGGREGATIONS);
const aggregation = z.union(
  [
    plain,
    z.strictObject({ type: plain, options: z.looseObject({}).optional() }),
    z.strictObject({ type: z.literal('TIMEATVALUE'), options: z.strictObject({ value: scalar }) }),
  ],
  `must be one of ${PLAIN_AGGREGATIONS.join(', ')}, or {type: "TIMEATVALUE", options: {value}}`,
);

export const segment = z.strictObject({
  ...unused('graphType', 'lineWeight', 'detectDataGaps', 'yAxisLabel'),
  ...selector,
  attribute: text(),
  aggregation: aggregation.optional(),
  label: text(),
  color,
  expression: text(),
});

export const condition = z.strictObject({
  id: partId.optional(),
  condition: text(2048),
  color,
  label: longText,
  shape: z.enum(SHAPES).optional(),
  imageUrl: longText,
});

export const column = { id: partId.optional(), headerTemplate: text(1024), rowTemplate: longText };

export const timeRange = z.strictObject({
  duration: span.optional(),
  resolution: span.optional(),
  end: z.int().min(1).max(Date.UTC(9999, 0)).optional(),
});
