import type { Selector, TagSelector } from '../../../protocol/dashboards/blocks.ts';
import type { Tag } from '../../../protocol/dashboards/dashboard.ts';
import { isJsonObject, type JsonObject } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import type { Selector as FilledSelector } from '../../devices/selection.ts';
import { fillJson, fillText, fillValue } from '../context/fill.ts';

export function fillSelector(
  { deviceIds = [], deviceTags = [], query }: Selector,
  ctx: JsonObject,
): FilledSelector {
  return {
    deviceIds: deviceIds.map((source) => {
      const value = fillValue(source, { ctx });
      // As text, since the values of a device's tag come as an array.
      const id = isJsonObject(value) ? value.id : fillText(source, { ctx });
      return typeof id === 'string' ? id.toLowerCase() : '';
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
