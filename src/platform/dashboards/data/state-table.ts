import type { Reading as Report } from '../../../events/device-event.ts';
import type { BlockData } from '../../../protocol/dashboards/block-data.ts';
import type { StateTableConfig } from '../../../protocol/dashboards/blocks.ts';
import { usualStateColumns } from '../../../protocol/dashboards/usual-columns.ts';
import type { Json } from '../../../protocol/json.ts';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { fingerprint } from '../../../support/secrets.ts';
import { memberOf } from '../../../templates/values.ts';
import type { Device } from '../../devices/device.ts';
import { attributeNames, tagsByKey } from '../../devices/selection.ts';
import { fillText } from '../context/fill.ts';
import { lastReport } from './device-readings.ts';
import { durationOf, periodBefore } from './periods.ts';
import { fillSelector } from './selectors.ts';
import { AT_ONCE, MAX_ROWS, type Reading, requireFewDevices } from './source.ts';
import { onlyUsed, usedPaths } from './used-paths.ts';

type Column = NonNullable<StateTableConfig['columns']>[number];

export async function readStateTable(
  config: StateTableConfig,
  reading: Reading,
): Promise<BlockData['device-state-table']> {
  const { platform, ctx, range, size } = reading;
  const devices = await reading.devices.select(fillSelector(config, ctx));
  requireFewDevices(devices.length);
  const listed = (config.attributes ?? []).map((name) => fillText(name, { ctx }));
  const columns = config.columns?.length
    ? config.columns.map((column) => ({
        ...column,
        attribute: column.attribute && fillText(column.attribute, { ctx }),
      }))
    : usualStateColumns(listed, devices);
  const wanted = [
    ...listed,
    ...columns.flatMap(({ type, attribute = '' }) => (type === 'attribute' ? attribute : [])),
  ];
  const duration = durationOf(config.duration, range);

  async function reportsOf(device: Device): Promise<Report[]> {
    const keys = attributeNames(device, wanted);
    if (duration === 0 || keys.length === 0) return [(await lastReport(device, keys, reading)) ?? []].flat();
    const query = { ...periodBefore(range, duration), keys, order: 'desc', limit: MAX_ROWS + 1 } as const;
    return platform.history.readings(device.id, query, size);
  }

  const ofDevices = await mapConcurrently(devices, AT_ONCE, async (device) =>
    (await reportsOf(device)).map((report, index) => ({ device, report, index })),
  );
  const reports = ofDevices.flat().sort((a, b) => b.report.time - a.report.time);
  const paths = usedPaths(config.columns);
  const rows = reports.slice(0, MAX_ROWS).map(({ device, report: { time, values }, index }) => {
    const variables = { time, deviceId: device.id, deviceName: device.name, deviceTags: tagsByKey(device) };
    const cellOf = ({ type, attribute = '' }: Column): Json =>
      type === 'attribute'
        ? ((memberOf(values, attribute) as Json) ?? null)
        : type === 'timestamp'
          ? time
          : variables[type];
    return {
      key: fingerprint(`${device.id} ${index}`).slice(0, 12),
      cells: columns.map(cellOf),
      variables: onlyUsed({ ...variables, data: values }, paths),
    };
  });
  return { columns, rows, isTruncated: reports.length > MAX_ROWS };
}
