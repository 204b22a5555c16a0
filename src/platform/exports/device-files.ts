import type { History } from '../../history/history.ts';
import type { Home } from '../base/home.ts';
import { iso, type Period } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import { shown } from '../devices/presentation.ts';
import { attributeNames, connectionStatus } from '../devices/selection.ts';
import type { PlatformBase } from '../platform-base.ts';
import { csvLine } from './csv.ts';
import type { ResultFile } from './deliveries.ts';
import { zip } from './zip.ts';

const DEVICE_COLUMNS = [
  'id',
  'name',
  'description',
  'deviceClass',
  'gatewayId',
  'parentId',
  'creationDate',
  'tags',
  'attributes',
] as const;

interface StateExport {
  period: Period;
  columns: { attributes?: string[]; includeDate: boolean; includeID: boolean; includeBlobData: boolean };
  filePerDevice?: boolean;
}

export interface DeviceExport {
  deviceIds: string[];
  /** Without it, the devices themselves are exported. */
  state?: StateExport;
  format?: 'csv' | 'json';
}

export async function deviceExportFile(
  { deviceIds, state, format }: DeviceExport,
  { applicationId }: Home,
  { devices: store, history }: PlatformBase,
): Promise<ResultFile> {
  const devices = await store.some(applicationId, deviceIds);
  devices.sort((a, b) => a.id.localeCompare(b.id));
  if (state?.filePerDevice) {
    const files = devices.map((device) => ({
      name: `${device.id}.csv`,
      content: stateCsv(history, [device], state),
    }));
    return { extension: 'zip', content: zip(files) };
  }
  if (state) return { extension: 'csv', content: stateCsv(history, devices, state) };
  if (format === 'json') return { extension: 'json', content: devicesJson(devices, applicationId) };
  return { extension: 'csv', content: devicesCsv(devices) };
}

async function* stateCsv(history: History, devices: Device[], state: StateExport): AsyncIterable<string> {
  const { attributes, includeDate, includeID, includeBlobData } = state.columns;
  const keysOf = (device: Device): string[] => {
    const exported = device.attributes.filter(({ dataType }) => includeBlobData || dataType !== 'blob');
    return attributeNames({ attributes: exported }, attributes);
  };
  const line = (id: string, time: unknown, date: string, values: unknown[]): string =>
    csvLine([...(includeID ? [id] : []), time, ...(includeDate ? [date] : []), ...values]);
  const columns = [...new Set(devices.flatMap(keysOf))];
  yield line('ID', 'Timestamp', 'ISO Date', columns);
  for (const device of devices) {
    for await (const { time, values } of history.scan(device.id, { ...state.period, keys: keysOf(device) })) {
      const cells = columns.map((key) => (Object.hasOwn(values, key) ? values[key] : undefined));
      yield line(device.id, time, iso(time), cells);
    }
  }
}

async function* devicesCsv(devices: Device[]): AsyncIterable<string> {
  yield csvLine([...DEVICE_COLUMNS, 'connectionStatus']);
  for (const device of devices)
    yield csvLine([...DEVICE_COLUMNS.map((column) => device[column]), connectionStatus(device)]);
}

async function* devicesJson(devices: Device[], applicationId: string): AsyncIterable<string> {
  yield '[';
  for (const [index, device] of devices.entries())
    yield `${index > 0 ? ',' : ''}\n${JSON.stringify({ ...shown(device), deviceId: device.id, applicationId })}`;
  yield '\n]\n';
}
