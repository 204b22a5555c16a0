import { isId } from '../../../identity/ids.ts';
import type { Selector, TagSelector } from '../../../protocol/dashboards/blocks.ts';
import type { Tag } from '../../../protocol/dashboards/dashboard.ts';
import { isJsonObject, type JsonObject } from '../../../protocol/json.ts';
import { memoize } from '../../../support/memoize.ts';
import { Refusal } from '../../../support/refusal.ts';
import type { ResourceStore } from '../../base/resource-store.ts';
import type { Device } from '../../devices/device.ts';
import { type Selector as FilledSelector, selectedBy } from '../../devices/selection.ts';
import { fillJson, fillText, fillValue } from '../context/fill.ts';

/** One application's devices, each read once however many blocks select it. */
export class DeviceFinder {
  private everyDevice: Promise<Device[]> | undefined;
  private readonly named = memoize((ids) => this.devices.some(this.applicationId, ids ? ids.split(',') : []));

  constructor(
    private readonly devices: ResourceStore<Device>,
    private readonly applicationId: string,
  ) {}

  all(): Promise<Device[]> {
    this.everyDevice ??= this.devices.all(this.applicationId);
    return this.everyDevice;
  }

  /** Unlike the API's selectors, one that gives nothing selects nothing. */
  async select({ deviceIds = [], deviceTags = [], deviceQuery }: FilledSelector): Promise<Device[]> {
    if (deviceTags.length === 0 && !deviceQuery) return this.named(deviceIds.filter(isId).join(','));
    const all = await this.all();
    return all.filter(selectedBy({ deviceIds, deviceTags, deviceQuery }, all));
  }
}

export function fillSelector(
  { deviceIds = [], deviceTags = [], query }: Selector,
  ctx: JsonObject,
): FilledSelector {
  return {
    deviceIds: deviceIds.map((source) => {
      const value = fillValue(source, { ctx });
      return String(isJsonObject(value) ? value.id : value).toLowerCase();
    }),
    deviceTags: deviceTags.flatMap((tag) => fillTag(tag, ctx) ?? []),
    deviceQuery: fillQuery(query, ctx),
  };
}

export function fillQuery(source: string | undefined, ctx: JsonObject): JsonObject | undefined {
  const query = fillJson(source, { ctx });
  if (query === undefined || isJsonObject(query)) return query;
  throw new Refusal(400, 'The query must be an object');
}

/** A half that the author left out is a wildcard. One whose template comes out empty matches nothing. */
function fillTag({ key, value, fromCtx }: TagSelector, ctx: JsonObject): Tag | undefined {
  const fill = (source?: string): string | undefined => (source ? fillText(source, { ctx }) : undefined);
  const tag = fromCtx ? ctx[fromCtx] : { key: fill(key), value: fill(value) };
  return isJsonObject(tag) && (tag.key ?? tag.value) !== undefined ? tag : undefined;
}
