import * as z from 'zod';
import { validate } from '../../../http/input.ts';
import { id } from '../../base/fields.ts';
import { eventFields, eventState } from '../../events/event.ts';
import * as field from '../run/fields.ts';
import { nodeType, only } from '../run/node-type.ts';
import { toJson } from '../run/payload-values.ts';
import { resultWriter } from '../run/results.ts';
import { pairs, templatePairs } from './parts/objects.ts';

const shape = {
  levelTemplate: field.source,
  subjectTemplate: field.source,
  messageTemplate: field.source,
  stateTemplate: field.source,
  deviceIdTemplate: field.source,
  eventTags: templatePairs,
  dataSourceType: z.enum(['jsonTemplate', 'payloadPath']).optional(),
  dataSourceJson: field.source,
  dataSourcePath: field.source,
  timeSourceType: only('now'),
  resultPath: field.source,
};

export const createEventNode = nodeType(shape, (config) => {
  const level = field.filledAndChecked(config, 'levelTemplate', eventFields.shape.level);
  const subject = field.filledAndChecked(config, 'subjectTemplate', eventFields.shape.subject);
  const message = field.text(config, 'messageTemplate');
  const state = field.checked(config, 'stateTemplate', eventState);
  const deviceId = field.checked(config, 'deviceIdTemplate', id);
  const tags = pairs(config.eventTags, 'keyTemplate', field.text);
  const isAtPath = config.dataSourceType ? config.dataSourceType === 'payloadPath' : !config.dataSourceJson;
  const data = isAtPath ? field.reader(config, 'dataSourcePath') : field.json(config, 'dataSourceJson');
  const write = resultWriter(config);

  return {
    async run(visit) {
      const outcome = await visit.act(async (cause) => {
        const fields = validate(eventFields, {
          level: level(visit),
          subject: subject(visit),
          message: message(visit) || undefined,
          state: state(visit),
          deviceId: deviceId(visit),
          eventTags: Object.fromEntries(tags(visit)),
          data: toJson(data(visit), visit.budget),
        });
        const event = await visit.services.eventEditor.create(visit.home, fields, cause);
        return config.resultPath
          ? { ...event, eventId: event.id, applicationId: visit.home.applicationId }
          : null;
      });
      write(visit, outcome);
    },
  };
});
