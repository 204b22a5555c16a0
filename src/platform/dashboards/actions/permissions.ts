import type { Block, Button } from '../../../protocol/dashboards/blocks.ts';
import { atLeast } from '../../access/roles.ts';
import { allows, type ScopeRule, writes } from '../../access/scopes.ts';
import { PRESS_BUTTON } from '../../flows/button-rule.ts';
import type { Viewing } from '../views/admission.ts';

/** Those of the routes that do the same. */
const RULES = {
  command: writes('devices.sendCommand'),
  workflow: PRESS_BUTTON,
  event: writes('event.patch'),
} satisfies Record<string, ScopeRule>;

export type Action = keyof typeof RULES;

export function actionOf(button: Button): Action {
  return button.action ?? (button.workflowId ? 'workflow' : 'command');
}

/** A dashboard lends no rights: only a user who could do the same through the API may. */
export function mayDo(
  action: Action,
  { applicationId = '' }: Block,
  { member, applications }: Viewing,
): boolean {
  if (member?.caller.userId === undefined || !applications.has(applicationId)) return false;
  const rule = RULES[action];
  return allows(member.caller.scope, rule) && atLeast(member.roles.onApplication(applicationId), rule.role);
}

export function actionsOf({ blockType, config }: Block): Action[] {
  if (blockType === 'input')
    return (config.controls ?? []).flatMap((control) => (control.type === 'button' ? actionOf(control) : []));
  return 'allowUpdates' in config && config.allowUpdates ? ['event'] : [];
}
