import type { Journal } from '../base/journal.ts';
import { type ListQuery, type Page, passesFilter } from '../base/lists.ts';
import { compileQuery, type QueryFields, type Test } from '../base/query-language.ts';
import { type Event, LEVELS } from './event.ts';

/** An event must meet all that is given. */
export interface EventSelection {
  /** In the query language, parsed. */
  query?: unknown;
  /** A glob on the subject. */
  filter?: string;
  state?: Event['state'];
}

const FIELDS: QueryFields<Event> = {
  id: { id: (event) => event.id },
  subject: { text: (event) => event.subject },
  level: { text: (event) => event.level },
  state: { text: (event) => event.state },
  deviceId: { id: (event) => event.deviceId },
  sourceId: { id: (event) => event.sourceId },
  sourceType: { text: (event) => event.sourceType },
  creationDate: { date: (event) => event.creationDate },
  lastUpdated: { date: (event) => event.lastUpdated },
  eventTags: {
    tags: ({ eventTags = {} }) => Object.entries(eventTags).map(([key, value]) => ({ key, value })),
  },
};

/** A wrong query is a 400 `Refusal`. */
export function eventsSelectedBy({ query, filter, state }: EventSelection): Test<Event> {
  const matches = compileQuery(query, FIELDS);
  const bySubject = { filter, filterField: 'subject' };
  return (event) =>
    event.state === (state ?? event.state) && passesFilter(event, bySubject) && matches(event);
}

export function pageOfEvents(
  events: Journal<Event>,
  applicationId: string,
  query: ListQuery & EventSelection,
): Promise<Page<Event>> {
  const test = query.filter || query.state || query.query !== undefined ? eventsSelectedBy(query) : undefined;
  return events.page(applicationId, query, { test, sortKeys: { level: severity } });
}

/** The latest of the most severe new events. */
export async function mostRecentBySeverity(
  events: Journal<Event>,
  applicationId: string,
  selection: Omit<EventSelection, 'state'>,
): Promise<{ event?: Event; newCount: number }> {
  const isSelected = eventsSelectedBy({ ...selection, state: 'new' });
  let worst: Event | undefined;
  let newCount = 0;
  for await (const event of events.scan(applicationId)) {
    if (!isSelected(event)) continue;
    newCount++;
    if (!worst || severity(event) > severity(worst)) worst = event;
  }
  return { event: worst, newCount };
}

function severity({ level }: Event): number {
  return LEVELS.indexOf(level);
}
