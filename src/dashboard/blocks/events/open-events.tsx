import type { ReactElement } from 'react';
import { Icon } from '../../parts/icon.tsx';
import { Scroller } from '../../parts/scroller.tsx';
import { Ago } from '../../parts/times.tsx';
import type { BlockProps } from '../block-props.ts';
import { tinted } from '../colors.ts';
import { LOOKS } from './badges.tsx';
import { EventButtons } from './event-buttons.tsx';

export function OpenEvents({ config, data, actions }: BlockProps<'open-event-indicator'>): ReactElement {
  const { event, newCount } = data;
  if (!event) {
    return (
      <div className="open-events" style={tinted(LOOKS.resolved.color)}>
        <Icon name="ok" />
        <strong>No new events</strong>
      </div>
    );
  }
  const { text, icon, color } = LOOKS[event.level];
  return (
    <div
      className="open-events"
      data-level={event.level}
      style={tinted(event.level === 'warning' ? 'var(--alert)' : color)}
    >
      <Icon name={icon} />
      <Scroller>
        <strong title={event.message}>{event.subject}</strong>
        {event.message && <p className="event-message">{event.message}</p>}
        <p className="hint">
          {[text, event.deviceName].filter(Boolean).join(' · ')} · <Ago time={event.creationDate} />
          {newCount > 1 && ` · ${newCount - 1}\u00a0more`}
        </p>
        {config.allowUpdates && actions && (
          <EventButtons key={event.id} eventId={event.id} state="new" actions={actions} />
        )}
      </Scroller>
    </div>
  );
}
