import { periodOf } from '../../base/times.ts';
import { combinedSeries, newestValue } from '../../data/combined-series.ts';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';
import { historyFields, historyQuery, milliseconds } from './parts/history.ts';

export const gaugeNode = nodeType(historyFields, (config) => {
  const duration = field.checked(config, 'duration', milliseconds);
  return historyQuery(
    config,
    (visit) => {
      const { history } = visit.services;
      const length = duration(visit);
      const period = periodOf({ duration: length || undefined });
      return async (devices, query) => {
        if (length && query.aggregation !== 'NONE')
          return combinedSeries(history, devices, { ...query, ...period });
        // A device's clock may be ahead, and its last value is still the last.
        const point = await newestValue(history, devices, { ...query, since: period.since });
        return point ? [point] : [];
      };
    },
    ([point]) => point,
  );
});
