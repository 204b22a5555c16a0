import * as z from 'zod';
import { Refusal } from '../../../support/refusal.ts';
import { description, id } from '../../base/fields.ts';
import { found, OK } from '../../base/replies.ts';
import { eventFields, eventState } from '../../events/event.ts';
import { eventsSelectedBy } from '../../events/selection.ts';
import * as field from '../run/fields.ts';
import { nodeType, only } from '../run/node-type.ts';
import { resultWriter } from '../run/results.ts';
import type { Visit } from '../run/visit.ts';
import { countQuery, requireQuery } from './parts/queries.ts';

const shape = {
  targetEventIdTemplate: field.source,
  queryTemplate: field.source,
  updateMultiple: z.boolean().optional(),
  stateTemplate: field.source,
  levelTemplate: field.source,
  subjectTemplate: field.source,
  commentTemplate: field.source,
  dataMethod: only('individualFields'),
  sortField: only('creationDate'),
  sortDirection: only('desc'),
  // Without effect, as the field that it chooses is refused unless blank.
  dataSourceType: z.string().optional(),
  resultPath: field.source,
};

export const updateEventNode = nodeType(shape, (config) => {
  if (!config.targetEventIdTemplate === !config.queryTemplate) {
    throw new Refusal(400, 'give either targetEventIdTemplate or queryTemplate');
  }
  const eventId = config.targetEventIdTemplate && field.filledAndChecked(config, 'targetEventIdTemplate', id);
  const query = field.query(config, 'queryTemplate');
  const isMultiple = !eventId && config.updateMultiple;
  const state = field.checked(config, 'stateTemplate', eventState);
  const level = field.checked(config, 'levelTemplate', eventFields.shape.level);
  const subject = field.checked(config, 'subjectTemplate', eventFields.shape.subject);
  const comment = field.checked(config, 'commentTemplate', description);
  const write = resultWriter(config);

  async function select(visit: Visit): Promise<string[]> {
    if (eventId) return [eventId(visit)];
    const { home, services } = visit;
    const isSelected = eventsSelectedBy({ query: requireQuery(query(visit)) });
    if (isMultiple)
      return (await services.events.matching(home.applicationId, isSelected)).map((event) => event.id);
    for await (const event of services.events.scan(home.applicationId)) {
      if (isSelected(event)) return [event.id];
    }
    return [];
  }

  return {
    async run(visit) {
      const { home, services } = visit;
      if (!eventId) countQuery(visit);
      const outcome = await visit.act(async (cause) => {
        const patch = {
          state: state(visit),
          level: level(visit),
          subject: subject(visit),
          comment: comment(visit),
        };
        const updated = await services.eventEditor.update(home, await select(visit), patch, cause);
        if (isMultiple) return { ...OK, updated: updated.length };
        const event = await services.events.get(home.applicationId, found(updated[0], 'Event'));
        return config.resultPath ? { ...event, eventId: event.id, applicationId: home.applicationId } : null;
      });
      write(visit, outcome);
    },
  };
});
