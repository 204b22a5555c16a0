import type { ReactElement } from 'react';

const CIRCLE = 'M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0';

const PATHS = {
  check: 'M5 12.5l4.5 4.5L19 7.5',
  clock: `${CIRCLE}M12 7v5l3 2`,
  close: 'M6 6l12 12M18 6L6 18',
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  critical: 'M8.3 3h7.4L21 8.3v7.4L15.7 21H8.3L3 15.7V8.3zM12 7.5v5.5M12 16.5v.01',
  down: 'M6 9l6 6 6-6',
  edit: 'M4 20l1-4.5L16.5 4a2.1 2.1 0 0 1 3.5 3.5L8.5 19zM14.5 6l3.5 3.5',
  empty: 'M3 13l3-8h12l3 8v6H3zM3 13h5l1.5 3h5l1.5-3h5',
  error: `${CIRCLE}M9 9l6 6M15 9l-6 6`,
  expand: 'M4 9V4h5M20 9V4h-5M4 15v5h5M20 15v5h-5',
  info: `${CIRCLE}M12 11v5.5M12 7.5v.01`,
  left: 'M15 6l-6 6 6 6',
  lock: 'M5 11h14v9H5zM8 11V8a4 4 0 0 1 8 0v3',
  moon: 'M20 14.5A8.5 8.5 0 1 1 9.5 4a7 7 0 0 0 10.5 10.5',
  offline:
    'M3 3l18 18M2.5 9a14 14 0 0 1 3.5-2.4M11 5a14 14 0 0 1 10.5 4M6 12.5a9 9 0 0 1 4-2.2M16 11a9 9 0 0 1 2 1.5M9.2 16a4.5 4.5 0 0 1 5.6 0M12 19.5v.01',
  ok: `${CIRCLE}M8 12.5l2.8 2.8L16 9.5`,
  plus: 'M12 5v14M5 12h14',
  redo: 'M15 5l5 5-5 5M20 10H9.5a5 5 0 0 0 0 10H13',
  right: 'M9 6l6 6-6 6',
  signOut: 'M10 4H5v16h5M15 8l4 4-4 4M19 12H9',
  sun: 'M16 12a4 4 0 1 1-8 0 4 4 0 0 1 8 0M12 2.5v2M12 19.5v2M2.5 12h2M19.5 12h2M5.3 5.3l1.4 1.4M17.3 17.3l1.4 1.4M5.3 18.7l1.4-1.4M17.3 6.7l1.4-1.4',
  trash: 'M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13',
  undo: 'M9 5l-5 5 5 5M4 10h10.5a5 5 0 0 1 0 10H11',
  unlock: 'M5 11h14v9H5zM8 11V8a4 4 0 0 1 7.7-1.5',
  up: 'M6 15l6-6 6 6',
  warning: 'M12 3.5L21.5 20h-19zM12 10v4.5M12 17.2v.01',
};

export type IconName = keyof typeof PATHS;

/** Decoration: the text beside it, or its button's label, says what it means. */
export function Icon({ name }: { name: IconName }): ReactElement {
  return (
    <svg className="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
