import { stringify } from 'csv-stringify/sync';
import type { History } from '../../history/history.ts';
import { iso, type Period } from '../base/times.ts';
import type { Device } from '../devices/device.ts';
import { attributeNames, connectionStatus } from '../devices/selection.ts';

export interface StateColumns {
  attributes?: string[];
  includeDate: boolean;
  includeID: boolean;
  includeBlobData: boolean;
}

/** Text that a spreadsheet would run as a formula gets an apostrophe. Numbers stay numbers. */
export function csvLine(cells: unknown[]): string {
  const texts = cells.map((cell) => {
    if (typeof cell === 'string') return /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/.test(cell) ? `'${cell}` : cell;
    return cell === undefined || cell === null ? '' : JSON.stringify(cell);
  });
  // Some spreadsheets split at semicolons and tabs, which would start a new cell in the middle of a text.
  return stringify([texts], { quoted_match: /[;\t\r]/ });
}

export async function* stateCsv(
  history: History,
  devices: Device[],
  period: Period,
  { attributes, includeDate, includeID, includeBlobData }: StateColumns,
): AsyncIterable<string> {
  const keysOf = (device: Device): string[] => {
    const exported = device.attributes.filter(({ dataType }) => includeBlobData || dataType !== 'blob');
    return attributeNames({ attributes: exported }, attributes);
  };
  const line = (id: string, time: unknown, date: string, values: unknown[]): string =>
    csvLine([...(includeID ? [id] : []), time, ...(includeDate ? [date] : []), ...values]);
  const columns = [...new Set(devices.flatMap(keysOf))];
  yield line('ID', 'Timestamp', 'ISO Date', columns);
  for (const device of devices) {
    for await (const { time, values } of history.scan(device.id, { ...period, keys: keysOf(device) })) {
      const cells = columns.map((key) => (Object.hasOwn(values, key) ? values[key] : undefined));
      yield line(device.id, time, iso(time), cells);
    }
  }
}

export async function* devicesCsv(devices: Device[]): AsyncIterable<string> {
  const columns = [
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
  yield csvLine([...columns, 'connectionStatus']);
  for (const device of devices)
    yield csvLine([...columns.map((column) => device[column]), connectionStatus(device)]);
}
