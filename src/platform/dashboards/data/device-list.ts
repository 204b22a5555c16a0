import type { BlockData } from '../../../protocol/dashboards/block-data.ts';
import type { DeviceListConfig } from '../../../protocol/dashboards/blocks.ts';
import { USUAL_DEVICE_COLUMNS } from '../../../protocol/dashboards/usual-columns.ts';
import type { Json, JsonObject } from '../../../protocol/json.ts';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { fingerprint } from '../../../support/secrets.ts';
import { memberOf } from '../../../templates/values.ts';
import { filterInSlices } from '../../base/filter-in-slices.ts';
import { matchesGlob } from '../../base/glob.ts';
import { pageOf } from '../../base/lists.ts';
import type { Device } from '../../devices/device.ts';
import { connectionStatus, deviceQuery, tagsByKey } from '../../devices/selection.ts';
import { fillGlob, fillText } from '../context/fill.ts';
import { lastReport } from './device-readings.ts';
import { fillQuery, fillSelector } from './selectors.ts';
import { AT_ONCE, MAX_ROWS, type Reading } from './source.ts';
import { onlyUsed, usedPaths } from './used-paths.ts';

type Column = NonNullable<DeviceListConfig['columns']>[number];

export async function readDeviceList(
  config: DeviceListConfig,
  reading: Reading,
): Promise<BlockData['device-list']> {
  const { sortField = 'name', sortDirection = 'asc' } = config;
  const page = pageOf(await listedBy(config, reading), {
    sortField,
    sortDirection,
    page: 0,
    perPage: MAX_ROWS,
  });
  const columns = (config.columns?.length ? config.columns : USUAL_DEVICE_COLUMNS).map((column) => ({
    ...column,
    source: column.source && fillText(column.source, { ctx: reading.ctx }),
  }));
  const attributes = columns.flatMap(({ type, source = '' }) => (type === 'attribute' ? source : []));
  const paths = usedPaths([config.columns, config.deviceLinkType === 'custom' && config.deviceLinkUrl]);
  const rows = await mapConcurrently(page.items, AT_ONCE, async (device) => {
    const { values = {} } = (await lastReport(device, attributes, reading)) ?? {};
    return {
      key: fingerprint(device.id).slice(0, 12),
      cells: columns.map((column) => cellOf(column, device, values)),
      variables: onlyUsed({ device: described(device) }, paths),
    };
  });
  return { columns, rows, isTruncated: page.totalCount > rows.length };
}

/** Each of the query, the glob and the ids with the tags narrows the list. */
async function listedBy({ query, filter }: DeviceListConfig, { devices, ctx }: Reading): Promise<Device[]> {
  const { ids = [], tags = [], searchParam } = typeof filter === 'object' ? filter : { searchParam: filter };
  const named =
    ids.length + tags.length > 0
      ? await devices.select(fillSelector({ deviceIds: ids, deviceTags: tags }, ctx))
      : await devices.all();
  const glob = fillGlob(searchParam, { ctx });
  const filled = fillQuery(query, ctx);
  const isQueried = deviceQuery(filled, filled && (await devices.all()));
  return filterInSlices(
    named,
    (device) => isQueried(device) && (glob === undefined || matchesGlob(glob, device.name)),
  );
}

function cellOf({ type, source = '' }: Column, device: Device, values: JsonObject): Json {
  switch (type) {
    case 'name':
    case 'id':
      return device[type];
    case 'connectionStatus':
      return connectionStatus(device);
    case 'attribute':
      return (memberOf(values, source) as Json) ?? null;
    case 'tag':
      return device.tags.flatMap(({ key, value }) => (key === source ? value : [])).join(', ') || null;
    case 'created':
      return Date.parse(device.creationDate);
    case 'updated':
      return Date.parse(device.lastUpdated);
    case 'custom':
      return null;
  }
}

function described(device: Device): object {
  const { id, name, description, deviceClass, creationDate, lastUpdated } = device;
  const derived = { connectionStatus: connectionStatus(device), tags: tagsByKey(device) };
  return { id, name, description, deviceClass, creationDate, lastUpdated, ...derived };
}
