import * as z from 'zod';
import { finishAll } from '../../../support/concurrency.ts';
import { Refusal } from '../../../support/refusal.ts';
import { escapeHtml } from '../../../templates/escaping.ts';
import { TemplateError } from '../../../templates/template-error.ts';
import { OK } from '../../base/replies.ts';
import { outcomeOf, valueOrThrow } from '../run/failures.ts';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';
import { resultWriter } from '../run/results.ts';
import type { Visit } from '../run/visit.ts';

const MINUTE_MS = 60_000;
/** Runs that were triggered a minute apart do not start a minute apart. The next mail makes up for it. */
const EARLY_MS = 20_000;

const shape = {
  toAddresses: z.array(z.string(), 'must list 1 to 5 addresses').max(5),
  subjectTemplate: field.source,
  bodyTemplate: field.source,
  resultPath: field.source,
};

export const structureEmailNode = nodeType(shape, (config) => {
  const addresses = config.toAddresses.map((toAddresses) =>
    field.checked({ toAddresses }, 'toAddresses', z.email().max(254)),
  );
  const subject = field.filled(config, 'subjectTemplate');
  const body = field.filled(config, 'bodyTemplate', (holder, name) => field.markup(holder, name, escapeHtml));
  const write = resultWriter(config);

  async function send(visit: Visit): Promise<typeof OK> {
    const { mailer } = visit.services;
    const content = { subject: subject(visit), html: body(visit) };
    const recipients = new Set(addresses.flatMap((address) => address(visit) ?? []));
    if (recipients.size === 0) throw new TemplateError('toAddresses: came out empty');
    if (!mailer) throw new Refusal(400, 'Mail is not set up here');
    // Only now, so that a mail which cannot be sent does not use up the minute.
    if (!(await takeMinute(visit))) throw new Refusal(429, 'A flow is limited to one mail a minute');
    const outcome = await visit.act(async ({ id }) => {
      const service = await mailer();
      const answers = await finishAll([...recipients].map((to) => service.send({ ...content, to, id })));
      const rejected = [...recipients].filter((_to, index) => answers[index] === 'rejected');
      if (rejected.length > 0)
        throw new Refusal(400, `The mail service refused the mail to ${rejected.join(', ')}`);
      return OK;
    });
    return valueOrThrow(outcome);
  }

  return { run: async (visit) => write(visit, await outcomeOf(() => send(visit))) };
});

function takeMinute(visit: Visit): Promise<boolean> {
  const now = Date.now();
  return visit.step().remember<number, boolean>('mail', (last) => {
    const due = last === undefined ? now : last + MINUTE_MS;
    const passes = now >= due - EARLY_MS;
    return { value: passes ? Math.max(now, due) : last, result: passes };
  });
}
