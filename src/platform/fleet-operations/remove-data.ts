import { type StoredReading, withoutValues } from '../../live/devices/last-values.ts';
import type { Period } from '../base/times.ts';
import type { Connections } from '../connections/connections.ts';
import type { PlatformBase } from '../platform-base.ts';

export interface DataRemoval {
  period: Period;
  /** When it was asked for. State that arrives later stays, however often the job is repeated. */
  at: number;
  /** Without it, all. */
  attributes?: string[];
  keepConnectionHistory?: boolean;
  keepCommandHistory?: boolean;
}

/** Of the state's history, the last values that pages are given, the connection log and the commands. */
export async function removeData(
  deviceId: string,
  { period, at, attributes, ...keeps }: DataRemoval,
  { history, live, connections }: PlatformBase & { connections: Connections },
): Promise<void> {
  await connections.removeHistory(deviceId, period, keeps);
  if (attributes?.length === 0) return;
  await history.forgetPeriod(deviceId, { time: [period.since, period.until], keys: attributes, at });
  const isWithin = ({ time, enqueuedAt }: StoredReading): boolean =>
    time >= period.since && time <= period.until && enqueuedAt < at;
  await live.devices.update(deviceId, (record) => {
    if (!record?.readings.some(isWithin)) return record;
    const left = withoutValues(record.readings.filter(isWithin), (key) => attributes?.includes(key) ?? true);
    return { ...record, readings: [...record.readings.filter((reading) => !isWithin(reading)), ...left] };
  });
}
