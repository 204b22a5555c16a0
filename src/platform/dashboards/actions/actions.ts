import type { Block } from '../../../protocol/dashboards/blocks.ts';
import type { EventUpdateRequest, PressRequest } from '../../../protocol/dashboards/views.ts';
import { Refusal } from '../../../support/refusal.ts';
import { TemplateError } from '../../../templates/template-error.ts';
import type { Cause } from '../../base/cause.ts';
import { found } from '../../base/replies.ts';
import { eventsSelectedBy } from '../../events/selection.ts';
import type { Platform } from '../../platform.ts';
import { fillJson, fillText } from '../context/fill.ts';
import { eventSelection } from '../data/events.ts';
import { fillSelector } from '../data/selectors.ts';
import type { Source } from '../data/source.ts';
import { Run } from '../run.ts';
import type { Viewing } from '../views/admission.ts';
import { controlValues } from './control-values.ts';
import { type Action, actionOf, actionsOf, mayDo } from './permissions.ts';

export interface Acting {
  platform: Platform;
  viewing: Viewing;
  block: Block;
  cause: Cause;
}

/** Resolves to what the user must be told if only some of the devices got the command. */
export async function press(acting: Acting, request: PressRequest): Promise<string | undefined> {
  const { platform, viewing, block, cause } = acting;
  if ((request.revision ?? viewing.dashboard.revision) !== viewing.dashboard.revision)
    throw new Refusal(409, 'The dashboard has been changed since it was opened, so nothing was sent');
  const controls = (block.blockType === 'input' && block.config.controls) || [];
  const button = found(
    controls.filter((control) => control.type === 'button').find(({ id }) => id === request.controlId),
    'Button',
  );
  return act(actionOf(button), acting, request, async ({ home, devices, ctx }) => {
    const data = { ...controlValues(controls, request.values ?? {}, ctx), ctx };
    const payload = fillJson(button.payload, data);
    if (actionOf(button) === 'workflow') {
      const [flowId, buttonId] = [
        fillText(button.workflowId ?? '', { ctx }),
        fillText(button.buttonId, { ctx }),
      ];
      await platform.flows.pressButton(home, flowId, { key: buttonId, payload }, cause);
      return undefined;
    }
    const targets = await devices.select(fillSelector(button, ctx));
    if (targets.length === 0) throw new Refusal(400, 'This button selects no device');
    const command = { name: fillText(button.commandName, data), payload };
    const { throttled } = await platform.commandSender.send(home, targets, command, cause);
    if (throttled.length === targets.length) throw new Refusal(429, 'Too many commands');
    if (throttled.length === 0) return undefined;
    return `${throttled.length} of the ${targets.length} devices were over their limit of commands; the others got it`;
  });
}

export async function updateEvent(
  acting: Acting,
  eventId: string,
  request: EventUpdateRequest,
): Promise<void> {
  const { platform, block, cause } = acting;
  if (block.blockType !== 'event-list' && block.blockType !== 'open-event-indicator')
    throw new Refusal(400, 'This block shows no events');
  await act('event', acting, request, async ({ home, ctx }) => {
    const event = await platform.events.get(home.applicationId, eventId);
    // Somebody else may just have changed its state.
    const isShown = eventsSelectedBy({ ...eventSelection(block.config, ctx), state: undefined })(event);
    if (!isShown) throw new Refusal(404, 'The event is not among those of this block');
    await platform.eventEditor.update(
      home,
      [event.id],
      { state: request.state, comment: request.comment },
      cause,
    );
  });
}

async function act<Result>(
  action: Action,
  { platform, viewing, block }: Acting,
  { ctx }: Pick<PressRequest, 'ctx'>,
  perform: (source: Source) => Promise<Result>,
): Promise<Result> {
  if (!actionsOf(block).includes(action)) throw new Refusal(403, 'This block does not allow updates');
  if (!mayDo(action, block, viewing))
    throw new Refusal(403, "This needs a user who may do the same in the block's application");
  const run = await Run.start(platform, viewing, ctx);
  // Falling back to the default would act on another device than the one on the screen.
  if (run.refused !== undefined) throw new Refusal(400, `ctx.${run.refused}: this value is not allowed`);
  try {
    return await perform(run.sourceOf(block));
  } catch (error) {
    throw error instanceof TemplateError ? new Refusal(400, error.message) : error;
  }
}
