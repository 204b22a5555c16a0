import type { ReactElement } from 'react';
import { Icon, type IconName } from '../../parts/icon.tsx';
import { tinted } from '../colors.ts';
import './events.css';

interface Look {
  text: string;
  icon: IconName;
  color: string;
}

const MUTED = 'var(--muted)';

/** Events' levels and states, and devices' connections. */
export const LOOKS = {
  info: { text: 'Info', icon: 'info', color: 'var(--info)' },
  warning: { text: 'Warning', icon: 'warning', color: 'var(--waiting)' },
  error: { text: 'Error', icon: 'error', color: 'var(--bad)' },
  critical: { text: 'Critical', icon: 'critical', color: 'var(--bad)' },
  new: { text: 'New', icon: 'clock', color: 'var(--text)' },
  acknowledged: { text: 'Acknowledged', icon: 'check', color: MUTED },
  resolved: { text: 'Resolved', icon: 'ok', color: 'var(--good)' },
  connected: { text: 'Online', icon: 'ok', color: 'var(--good)' },
  disconnected: { text: 'Offline', icon: 'offline', color: 'var(--bad)' },
  unknown: { text: 'Unknown', icon: 'info', color: MUTED },
} satisfies Record<string, Look>;

export function Badge({ kind }: { kind: string }): ReactElement {
  const { text, icon, color } = (LOOKS as Record<string, Look>)[kind] ?? LOOKS.unknown;
  return (
    <span className="status-badge" style={tinted(color)}>
      <Icon name={icon} />
      {text}
    </span>
  );
}
