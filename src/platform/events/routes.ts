import * as z from 'zod';
import { reads, writes } from '../access/scopes.ts';
import { jsonParameter, mapOf } from '../base/fields.ts';
import { homeOf } from '../base/home.ts';
import { listQuery } from '../base/lists.ts';
import { OK, Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { applicationRoute, type Route } from '../base/route.ts';
import { type Event, eventFields, eventPatch, eventState } from './event.ts';
import { eventsSelectedBy, mostRecentBySeverity, pageOfEvents } from './selection.ts';

const presenter = new Presenter<Event>('event', 'events', eventFields);
const eventsQuery = listQuery(['subject'], ['level', 'state', 'deviceId'], true).safeExtend({
  state: eventState.optional(),
  query: jsonParameter(z.unknown()),
});

export const eventRoutes: Route[] = [
  applicationRoute({
    method: 'GET',
    path: '/events/mostRecentBySeverity',
    summary: 'Read the latest of the most severe new events',
    rule: reads('events.mostRecentBySeverity'),
    query: z.object({ filter: z.string().max(255).optional(), query: jsonParameter(z.unknown()) }),
    reply: z.object({ event: presenter.schema.optional(), newCount: z.int() }),
    async handle({ application, request, parent, query }, { events }) {
      const { event: worst, newCount } = await mostRecentBySeverity(events, application.id, query);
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
    async handle({ application, caller, query, body }, { events, eventEditor }) {
      const selected = await events.matching(application.id, eventsSelectedBy(query));
      const ids = selected.map(({ id }) => id);
      await eventEditor.update(homeOf(application), ids, body, { source: caller.source });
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
      const [inUrl, inBody] = [eventsSelectedBy(query), eventsSelectedBy(body)];
      const selected = await events.matching(application.id, (event) => inUrl(event) && inBody(event));
      const ids = selected.map(({ id }) => id);
      return { removed: await events.remove(application.id, ids) };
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
      const page = await pageOfEvents(events, application.id, query);
      return { ...page, state: query.state, query: query.query };
    },
    get: ({ application, id }, { events }) => events.get(application.id, id),
    create: async ({ application, caller, body }, { eventEditor }) => ({
      item: await eventEditor.create(homeOf(application), body, { source: caller.source }),
    }),
    async patch({ application, caller, id, body }, { events, eventEditor }) {
      await eventEditor.update(homeOf(application), [id], body, { source: caller.source });
      return events.get(application.id, id);
    },
    remove: ({ application, id }, { events }) => events.remove(application.id, [id]),
  }),
];
