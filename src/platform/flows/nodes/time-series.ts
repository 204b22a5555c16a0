import * as z from 'zod';
import { DAY_MS } from '../../../support/units.ts';
import { direction } from '../../base/lists.ts';
import { periodOf, readTime } from '../../base/times.ts';
import { combinedSeries } from '../../data/combined-series.ts';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';
import { historyFields, historyQuery, milliseconds } from './parts/history.ts';

const shape = { ...historyFields, resolution: field.source, end: field.source, orderTemplate: field.source };
const time = z
  .string()
  .transform((text) => readTime(text))
  .pipe(z.number('must be a time'));

export const timeSeriesNode = nodeType(shape, (config) => {
  const duration = field.checked(config, 'duration', milliseconds);
  const resolution =
    config.aggregation === 'NONE'
      ? () => undefined
      : field.filledAndChecked(config, 'resolution', milliseconds.min(1));
  const end = field.checked(config, 'end', time);
  const order = field.checked(config, 'orderTemplate', direction);
  return historyQuery(
    config,
    (visit) => {
      const period = periodOf({ end: end(visit), duration: duration(visit) || DAY_MS });
      const buckets = { ...period, resolution: resolution(visit), order: order(visit) };
      return (devices, query) => combinedSeries(visit.services.history, devices, { ...query, ...buckets });
    },
    (points) => points,
  );
});
