import type { Reading as Report } from '../../../events/device-event.ts';
import type { Device } from '../../devices/device.ts';
import { attributeNames } from '../../devices/selection.ts';
import type { Reading } from './source.ts';

/** The last value of each of the attributes that the device has, as one report at the time of the newest. */
export async function lastReport(
  device: Device,
  attributes: string[],
  { platform, range, size }: Reading,
): Promise<Report | undefined> {
  const keys = attributeNames(device).filter((name) => attributes.includes(name));
  const latest =
    keys.length > 0 ? [...(await platform.history.latest(device.id, { keys, until: range.end }, size))] : [];
  if (latest.length === 0) return undefined;
  return {
    time: Math.max(...latest.map(([, { time }]) => time)),
    values: Object.fromEntries(latest.map(([key, { value }]) => [key, value])),
  };
}
