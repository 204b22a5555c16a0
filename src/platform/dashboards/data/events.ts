import type { BlockData, OpenEventsData } from '../../../protocol/dashboards/block-data.ts';
import type { EventListConfig } from '../../../protocol/dashboards/blocks.ts';
import { USUAL_EVENT_COLUMNS } from '../../../protocol/dashboards/usual-columns.ts';
import type { Json, JsonObject } from '../../../protocol/json.ts';
import { memberOf } from '../../../templates/values.ts';
import type { Event } from '../../events/event.ts';
import { type EventSelection, mostRecentBySeverity, pageOfEvents } from '../../events/selection.ts';
import { fillGlob, fillText } from '../context/fill.ts';
import { fillQuery } from './selectors.ts';
import { MAX_ROWS, type Source } from './source.ts';
import { onlyUsed, usedPaths } from './used-paths.ts';

type Column = NonNullable<EventListConfig['columns']>[number];

const NO_EVENT = { $or: [] };

export function eventSelection(
  { query, filter, eventState }: EventListConfig,
  ctx: JsonObject,
): EventSelection {
  const glob = fillGlob(filter, { ctx });
  // The API takes a blank filter for none, which an empty context value must not come to mean.
  if (glob?.trim() === '') return { query: NO_EVENT };
  return {
    query: fillQuery(query, ctx),
    filter: glob,
    state: eventState === 'all' ? undefined : (eventState ?? undefined),
  };
}

export async function readEventList(
  config: EventListConfig,
  { platform, home, ctx }: Source,
): Promise<BlockData['event-list']> {
  const { sortField = 'creationDate', sortDirection = 'desc' } = config;
  const listing = { sortField, sortDirection, page: 0, perPage: MAX_ROWS };
  const page = await pageOfEvents(platform.events, home.applicationId, {
    ...listing,
    ...eventSelection(config, ctx),
  });
  const columns = (config.columns?.length ? config.columns : USUAL_EVENT_COLUMNS).map((column) => ({
    ...column,
    selectedTag: column.selectedTag && fillText(column.selectedTag, { ctx }),
  }));
  const paths = usedPaths(config.columns);
  const rows = page.items.map((event) => ({
    key: event.id,
    cells: columns.map((column) => cellOf(column, event)),
    variables: onlyUsed({ event }, paths),
    state: config.allowUpdates ? event.state : undefined,
  }));
  return { columns, rows, isTruncated: page.totalCount > rows.length };
}

export async function readOpenEvents(
  config: EventListConfig,
  { platform, home, ctx }: Source,
): Promise<OpenEventsData> {
  const { event, newCount } = await mostRecentBySeverity(
    platform.events,
    home.applicationId,
    eventSelection(config, ctx),
  );
  if (!event) return { newCount };
  const { id, level, subject, message, deviceName } = event;
  return {
    newCount,
    event: { id, level, subject, message, deviceName, creationDate: Date.parse(event.creationDate) },
  };
}

function cellOf({ type, selectedTag = '' }: Column, event: Event): Json {
  switch (type) {
    case 'subjectWithMessage':
      return { subject: event.subject, message: event.message ?? '' };
    case 'creationDate':
      return Date.parse(event.creationDate);
    case 'lastUpdatedDate':
      return Date.parse(event.lastUpdated);
    case 'tag':
      return (memberOf(event.eventTags, selectedTag) as Json) ?? null;
    case 'custom':
      return null;
    default:
      return event[type] ?? null;
  }
}
