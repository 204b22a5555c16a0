import * as z from 'zod';
import { Refusal } from '../../support/refusal.ts';
import { reads, writes } from '../access/scopes.ts';
import type { Source } from '../base/cause.ts';
import { description, jsonParameter, mapOf } from '../base/fields.ts';
import { stampsAt } from '../base/journal.ts';
import { listQuery, passesFilter } from '../base/lists.ts';
import { compileQuery, type QueryFields, type Test } from '../base/query-language.ts';
import { OK, Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { touched } from '../base/resource-store.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../base/route.ts';
import { iso, timeOrNow } from '../base/times.ts';
import type { Platform } from '../platform.ts';
import type { Event } from './event.ts';
import { eventFields, eventState, LEVELS } from './event.ts';

const MAX_UPDATES = 100;
const FIELDS: QueryFields<Event> = {
  id: { text: (event) => event.id },
  subject: { text: (event) => event.subject },
  level: { text: (event) => event.level },
  state: { text: (event) => event.state },
  deviceId: { text: (event) => event.deviceId },
  sourceId: { text: (event) => event.sourceId },
  sourceType: { text: (event) => event.sourceType },
  creationDate: { date: (event) => event.creationDate },
  lastUpdated: { date: (event) => event.lastUpdated },
  eventTags: {
    tags: ({ eventTags = {} }) => Object.entries(eventTags).map(([key, value]) => ({ key, value })),
  },
};

const presenter = new Presenter<Event>('event', 'events', eventFields);
const eventsQuery = listQuery(['subject'], ['level', 'state', 'deviceId'], true).safeExtend({
  state: eventState.optional(),
  query: jsonParameter(z.unknown()),
});
const eventPatch = eventFields
  .omit({ message: true, creationDate: true })
  .extend({ comment: description })
  .partial();
type Patch = z.infer<typeof eventPatch>;

export const eventRoutes: Route[] = [
  applicationRoute({
    method: 'GET',
    path: '/events/mostRecentBySeverity',
    summary: 'Read the latest of the most severe new events',
    rule: reads('events.mostRecentBySeverity'),
    query: z.object({ filter: z.string().max(255).optional(), query: jsonParameter(z.unknown()) }),
    reply: z.object({ event: presenter.schema.optional(), newCount: z.int() }),
    async handle({ application, request, parent, query }, { events }) {
      const isSelected = selectedBy({ ...query, filterField: 'subject', state: 'new' });
      let worst: Event | undefined;
      let newCount = 0;
      for await (const event of events.scan(application.id)) {
        if (!isSelected(event)) continue;
        newCount++;
        if (!worst || severity(event) > severity(worst)) worst = event;
      }
      const event = worst && { ...worst, applicationId: application.id };
      return { event: event && presenter.item(event, request, parent), newCount };
    },
  }),
  applicationRoute({
    method: 'PATCH',
    path: '/events',
    summary: 'Change the selected events',
    rule: writes('events.patch'),
    changes: 'Event',
    query: eventsQuery,
    body: eventPatch,
    async handle(input, platform) {
      const events = await platform.events.matching(input.application.id, selectedBy(input.query));
      await update(
        events.map(({ id }) => id),
        input,
        platform,
      );
      return OK;
    },
  }),
  applicationRoute({
    method: 'POST',
    path: '/events/delete',
    summary: 'Delete the selected events',
    rule: writes('events.delete'),
    changes: 'Event',
    query: eventsQuery,
    // Losant's client sends the query as the whole body.
    body: z
      .union([
        z.strictObject({ query: mapOf(z.unknown()).optional() }),
        mapOf(z.unknown()).transform((query) => ({ query })),
      ])
      .prefault({}),
    reply: z.object({ removed: z.int() }),
    async handle({ application, query, body }, { events }) {
      const selected = await events.matching(application.id, selectedBy({ ...query, ...body }));
      return {
        removed: await events.remove(
          application.id,
          selected.map(({ id }) => id),
        ),
      };
    },
  }),
  ...resourceRoutes({
    scope: 'event',
    audited: 'Event',
    presenter,
    listQuery: eventsQuery,
    postBody: eventFields,
    patchBody: eventPatch,
    async list({ application, query }, { events }) {
      const test = query.filter || query.state || query.query ? selectedBy(query) : undefined;
      const page = await events.page(application.id, query, { test, sortKeys: { level: severity } });
      return { ...page, state: query.state, query: query.query };
    },
    get: ({ application, id }, { events }) => events.get(application.id, id),
    async create({ application, caller, body }, platform) {
      const device = await deviceOf(application.id, body.deviceId, platform);
      const stamps = stampsAt(timeOrNow(body.creationDate));
      const event: Event = {
        state: 'new',
        eventTags: {},
        ...body,
        ...device,
        ...stamps,
        ...caller.source,
        updates: [],
      };
      return { item: await platform.events.add(application.id, event) };
    },
    async patch(input, platform) {
      await update([input.id], input, platform);
      return platform.events.get(input.application.id, input.id);
    },
    remove: ({ application, id }, { events }) => events.remove(application.id, [id]),
  }),
];

function selectedBy(selection: Partial<z.infer<typeof eventsQuery>>): Test<Event> {
  const matches = compileQuery(selection.query, FIELDS);
  return (event) =>
    event.state === (selection.state ?? event.state) && passesFilter(event, selection) && matches(event);
}

function severity({ level }: Event): number {
  return LEVELS.indexOf(level);
}

async function update(
  ids: string[],
  { application, caller, body }: Input<unknown, Patch> & InApplication,
  platform: Platform,
): Promise<void> {
  const device = await deviceOf(application.id, body.deviceId, platform);
  await platform.events.change(application.id, ids, (event) => ({
    ...updated(event, body, caller.source),
    ...device,
  }));
}

/** `comment` and `data` belong to the update, and leave the event's own data as it was. */
function updated(event: Event, { comment, data, ...changes }: Patch, source: Source): Event {
  const changeOf = (field: 'state' | 'level' | 'subject'): object | undefined =>
    changes[field] && changes[field] !== event[field]
      ? { old: event[field], new: changes[field] }
      : undefined;
  const entry = {
    ...source,
    creationDate: iso(Date.now()),
    comment,
    data,
    stateChange: changeOf('state'),
    levelChange: changeOf('level'),
    subjectChange: changeOf('subject'),
  };
  return touched({ ...event, ...changes, updates: [...event.updates, entry].slice(-MAX_UPDATES) });
}

async function deviceOf(
  applicationId: string,
  deviceId: string | null | undefined,
  { devices }: Platform,
): Promise<Partial<Event>> {
  if (deviceId === undefined) return {};
  const device = deviceId === null ? undefined : await devices.find(applicationId, deviceId);
  if (deviceId && !device) throw new Refusal(400, 'deviceId: must name a device of this application');
  return { deviceId: device?.id, deviceName: device?.name };
}
