import type { AnswerSize } from '../../../history/queries/limits.ts';
import type { Selector } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import type { Home } from '../../base/home.ts';
import type { Device } from '../../devices/device.ts';
import type { PlatformBase } from '../../platform-base.ts';
import type { DataTables } from '../../tables/data-tables.ts';
import type { DeviceFinder } from './device-finder.ts';
import type { Range } from './periods.ts';
import { fillSelector } from './selectors.ts';

export const MAX_ROWS = 500;
/** A device counts once for each segment that selects it. */
const MAX_DEVICES = 500;
export const AT_ONCE = 8;

export type DataServices = PlatformBase & { tables: DataTables };

/** Where one block reads, and under which context. */
export interface Source {
  platform: DataServices;
  home: Home;
  devices: DeviceFinder;
  ctx: JsonObject;
}

export interface Reading extends Source {
  range: Range;
  /** What the viewer has chosen for this graph alone. */
  duration?: number;
  size: AnswerSize;
}

/** The selected devices that have any of the attributes. */
export async function devicesWith(
  names: string[],
  selector: Selector,
  { devices, ctx }: Source,
): Promise<Device[]> {
  const selected = await devices.select(fillSelector(selector, ctx));
  return selected.filter(({ attributes }) => attributes.some(({ name }) => names.includes(name)));
}

export function requireFewDevices(count: number): void {
  if (count > MAX_DEVICES)
    throw new Refusal(400, `A block is limited to ${MAX_DEVICES} devices, and this has ${count}`);
}
