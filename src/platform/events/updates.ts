import type { Source } from '../base/cause.ts';
import { touched } from '../base/resource-store.ts';
import { iso } from '../base/times.ts';
import type { Event, EventPatch, EventUpdate, FieldChange } from './event.ts';

const MAX_UPDATES = 100;

/**
 * Leaves an event that has the update of this `id` already. `comment` and `data` belong to the update, and leave
 * the event's own data as it was.
 */
export function withUpdate(event: Event, id: string, patch: EventPatch, source: Source): Event {
  if (event.updates.some((update) => update.id === id)) return event;
  const { comment, data, ...fields } = patch;
  const changes = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
  const update: EventUpdate = {
    id,
    ...source,
    creationDate: iso(Date.now()),
    comment,
    data,
    stateChange: changeOf(event.state, patch.state),
    levelChange: changeOf(event.level, patch.level),
    subjectChange: changeOf(event.subject, patch.subject),
  };
  return touched({ ...event, ...changes, updates: [...event.updates, update].slice(-MAX_UPDATES) });
}

/** The event's state, level and subject on both sides of one of its updates, whatever has followed. */
export function aroundUpdate(latest: Event, id: string): { event: Event; before: Event } {
  let event = latest;
  while (event.updates.length > 1 && event.updates.at(-1)?.id !== id) event = withoutLastUpdate(event);
  return { event, before: withoutLastUpdate(event) };
}

function withoutLastUpdate(event: Event): Event {
  const update = event.updates.at(-1);
  return {
    ...event,
    state: update?.stateChange?.old ?? event.state,
    level: update?.levelChange?.old ?? event.level,
    subject: update?.subjectChange?.old ?? event.subject,
    updates: event.updates.slice(0, -1),
  };
}

function changeOf<Value>(old: Value, next: Value | undefined): FieldChange<Value> | undefined {
  return next === undefined || next === old ? undefined : { old, new: next };
}
