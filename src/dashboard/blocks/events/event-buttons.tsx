import type { ReactElement } from 'react';
import type { EventState } from '../../../protocol/dashboards/blocks.ts';
import { Problem } from '../../parts/notices.tsx';
import { useAction } from '../../parts/use-action.ts';
import type { BlockActions } from '../block-props.ts';

const NEXT_STATES: Record<EventState, EventState[]> = {
  new: ['acknowledged', 'resolved'],
  acknowledged: ['resolved'],
  resolved: [],
};

interface Props {
  eventId: string;
  state: EventState;
  actions: BlockActions;
}

export function EventButtons({ eventId, state, actions }: Props): ReactElement {
  const update = useAction();
  return (
    <div className="event-buttons">
      {NEXT_STATES[state].map((next) => (
        <button
          key={next}
          type="button"
          className="quiet"
          aria-disabled={update.state === 'busy'}
          onClick={() => update.run(() => actions.updateEvent(eventId, next))}
        >
          {next === 'resolved' ? 'Resolve' : 'Acknowledge'}
        </button>
      ))}
      <Problem error={update.error} />
    </div>
  );
}
