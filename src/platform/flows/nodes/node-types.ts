import type { NodeType } from '../run/node-type.ts';
import { branchOnChangeNode } from './branch-on-change.ts';
import { conditionalNode } from './conditional.ts';
import { createEventNode } from './create-event.ts';
import { dataTableInsertRowNode } from './data-table-insert-row.ts';
import { dataTableQueryNode } from './data-table-query.ts';
import { dataTableUpdateRowNode } from './data-table-update-row.ts';
import { debugNode } from './debug.ts';
import { delayNode } from './delay.ts';
import { deviceChangeStateNode } from './device-change-state.ts';
import { deviceSendCommandNode } from './device-send-command.ts';
import { gaugeNode } from './gauge.ts';
import { getValueNode } from './get-value.ts';
import { httpNode } from './http.ts';
import { latchNode } from './latch.ts';
import { mathNode } from './math.ts';
import { mutateNode } from './mutate.ts';
import { storeValueNode } from './store-value.ts';
import { structureEmailNode } from './structure-email.ts';
import { switchNode } from './switch.ts';
import { throttleNode } from './throttle.ts';
import { timeSeriesNode } from './time-series.ts';
import { updateEventNode } from './update-event.ts';
import { webhookReplyNode } from './webhook-reply.ts';

export const NODE_TYPES = new Map<string, NodeType>([
  ['BranchOnChangeNode', branchOnChangeNode],
  ['ConditionalNode', conditionalNode],
  ['CreateEventNode', createEventNode],
  ['DataTableInsertRowNode', dataTableInsertRowNode],
  ['DataTableQueryNode', dataTableQueryNode],
  ['DataTableUpdateRowNode', dataTableUpdateRowNode],
  ['DebugNode', debugNode],
  ['DelayNode', delayNode],
  ['DeviceChangeStateNode', deviceChangeStateNode],
  ['DeviceSendCommandNode', deviceSendCommandNode],
  ['GaugeNode', gaugeNode],
  ['GetValueNode', getValueNode],
  ['HttpNode', httpNode],
  ['LatchNode', latchNode],
  ['MathNode', mathNode],
  ['MutateNode', mutateNode],
  ['StoreValueNode', storeValueNode],
  ['StructureEmailNode', structureEmailNode],
  ['SwitchNode', switchNode],
  ['ThrottleNode', throttleNode],
  ['TimeSeriesNode', timeSeriesNode],
  ['UpdateEventNode', updateEventNode],
  ['WebhookReplyNode', webhookReplyNode],
  // Losant's guides give these two under either name.
  ['EventCreateNode', createEventNode],
  ['EventUpdateNode', updateEventNode],
]);
