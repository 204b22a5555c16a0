import * as z from 'zod';
import { Refusal } from '../../../support/refusal.ts';
import * as field from '../run/fields.ts';
import { nodeType, only } from '../run/node-type.ts';
import { toJson } from '../run/payload-values.ts';
import { pairs, templatePairs } from './parts/objects.ts';

const MAX_BODY_BYTES = 256 * 1024;

const shape = {
  replyIdPath: field.source,
  responseCodeTemplate: field.source,
  bodyTemplate: field.source,
  bodyTemplateType: z.enum(['string', 'path']).default('string'),
  headerInfo: templatePairs,
  encodingTemplate: only('utf8'),
};

export const webhookReplyNode = nodeType(shape, (config) => {
  const replyId = field.reader({ replyIdPath: config.replyIdPath ?? 'data.replyId' }, 'replyIdPath');
  const status = field.checked(config, 'responseCodeTemplate', z.coerce.number().int().min(200).max(599));
  const content =
    config.bodyTemplateType === 'path'
      ? field.reader(config, 'bodyTemplate')
      : field.markup(config, 'bodyTemplate');
  const ownHeaders = pairs(config.headerInfo, 'keyTemplate', field.text);

  return {
    async run(visit) {
      const id = replyId(visit);
      if (typeof id !== 'string')
        throw new Refusal(400, 'replyIdPath: holds no id; only a webhook with waitForReply gives one');
      const value = toJson(content(visit), visit.budget);
      const isText = typeof value === 'string' || value === undefined;
      const body = isText ? (value ?? '') : JSON.stringify(value);
      if (Buffer.byteLength(body) > MAX_BODY_BYTES)
        throw new Refusal(400, 'bodyTemplate: a reply is limited to 256 KB');
      const headers = Object.fromEntries([
        ['content-type', isText ? 'text/plain; charset=utf-8' : 'application/json'],
        ...ownHeaders(visit).map(([name, text]) => [name.toLowerCase(), text]),
      ]);
      await visit.step().reply(id, { status: status(visit) ?? 200, headers, body });
    },
  };
});
