import { randomUUID } from 'node:crypto';
import type { EventActivity, RowActivity } from '../../activity.ts';
import { matchesGlob } from '../../base/glob.ts';
import type { QueuedRun } from '../queue/queued-run.ts';
import type { TriggerConfig } from './trigger.ts';
import type { TriggerSet } from './trigger-set.ts';

export function eventRuns(triggers: TriggerSet, { event, before, cause }: EventActivity): QueuedRun[] {
  const { state = 'new', updates, ...fields } = event;
  if (before && (before.state ?? 'new') === state) return [];
  const latestUpdate = before && updates.at(-1);
  return triggers
    .find('event', event.level, 'any')
    .filter(({ config }) =>
      hasAny(config, 'new', 'acknowledged', 'resolved') ? config[state] : state === 'new',
    )
    .filter(({ config }) => !config.subject || matchesGlob(config.subject, event.subject))
    .map((trigger) =>
      triggers.runOf(trigger, {
        id: JSON.stringify([event.id, latestUpdate]),
        cause,
        triggeredAt: Date.now(),
        triggerId: trigger.key,
        orderKey: event.deviceId ?? event.id,
        fields: { data: { ...fields, eventId: event.id, state, latestUpdate, allUpdates: updates } },
      }),
    );
}

export function rowRuns(triggers: TriggerSet, { dataTableId, change, cause }: RowActivity): QueuedRun[] {
  const rowId = change.action === 'bulkInsert' ? change.rowIds[0] : (change.newRow ?? change.oldRow)?.id;
  return triggers
    .find('dataTable', dataTableId)
    .filter(
      ({ config }) => config[change.action] || !hasAny(config, 'insert', 'bulkInsert', 'update', 'delete'),
    )
    .map((trigger) =>
      triggers.runOf(trigger, {
        id: `${cause.id ?? randomUUID()}:${change.action}:${rowId}`,
        cause,
        triggeredAt: Date.now(),
        triggerId: dataTableId,
        orderKey: `${dataTableId}:${rowId}`,
        fields: { data: change },
      }),
    );
}

function hasAny(config: TriggerConfig, ...flags: (keyof TriggerConfig)[]): boolean {
  return flags.some((flag) => config[flag] !== undefined);
}
