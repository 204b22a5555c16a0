import type { ReactElement } from 'react';
import {
  type Block,
  type BlockConfigs,
  type BlockType,
  DASHBOARD_DURATION,
} from '../../protocol/dashboards/blocks.ts';

interface Kind<Type extends BlockType> {
  name: string;
  about: string;
  size: [width: number, height: number];
  /** Its picture, as a path on a grid of 24. */
  outline: string;
  config: BlockConfigs[Type];
}

const TABLE = 'M3 5h18v14H3zM3 10h18M3 14.5h18';

export const KINDS: { [Type in BlockType]: Kind<Type> } = {
  graph: {
    name: 'Graph',
    about: 'Values over time',
    size: [2, 1.5],
    outline: 'M3 4v16h18M7 15l4-5 3.5 3L20 6',
    config: { duration: DASHBOARD_DURATION, segments: [{}] },
  },
  gauge: {
    name: 'Gauge',
    about: 'A number, dial or tank',
    size: [1, 1],
    outline: 'M4.5 18.5a9 9 0 1 1 15 0M12 14l4-5',
    config: { realTime: true, segment: {} },
  },
  indicator: {
    name: 'Indicator',
    about: 'A colour by condition',
    size: [1, 1],
    outline: 'M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0M15 12a3 3 0 1 1-6 0 3 3 0 0 1 6 0',
    config: { realTime: true, segments: [{}] },
  },
  bar: {
    name: 'Bar chart',
    about: 'Values side by side',
    size: [2, 1.5],
    outline: 'M4 3v18M8 7h12M8 12h6M8 17h9',
    config: { segments: [{}] },
  },
  pie: {
    name: 'Pie chart',
    about: 'Shares of a whole',
    size: [1, 1.5],
    outline: 'M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0M12 3v9l6.5 6',
    config: { segments: [{}] },
  },
  map: {
    name: 'Map',
    about: 'Positions and routes',
    size: [2, 2],
    outline: 'M12 21s7-6.2 7-11a7 7 0 0 0-14 0c0 4.8 7 11 7 11M14 10a2 2 0 1 1-4 0 2 2 0 0 1 4 0',
    config: { centerOnDataPoints: true, includeLines: true },
  },
  'device-state-table': {
    name: 'State table',
    about: 'What devices reported',
    size: [2, 2],
    outline: `${TABLE}M9 5v14`,
    config: {},
  },
  'device-list': {
    name: 'Device list',
    about: 'Who is connected',
    size: [2, 2],
    outline: 'M4 6h.01M4 12h.01M4 18h.01M9 6h11M9 12h11M9 18h11',
    config: {},
  },
  'event-list': {
    name: 'Event list',
    about: 'Alarms and notices',
    size: [2, 2],
    outline: 'M5 4v5M5 12v.01M10 6h10M10 12h10M4 18h16',
    config: { allowUpdates: true },
  },
  'open-event-indicator': {
    name: 'Open events',
    about: 'The worst new event',
    size: [1, 1],
    outline: 'M6 17v-6a6 6 0 0 1 12 0v6M4 17h16M10 20.5h4',
    config: { allowUpdates: true },
  },
  'data-table': {
    name: 'Data table',
    about: 'Rows of a table',
    size: [2, 2],
    outline: `${TABLE}M9 5v14M15 5v14`,
    config: {},
  },
  input: {
    name: 'Controls',
    about: 'Commands and buttons',
    size: [1, 1.5],
    outline: 'M4 8h16M4 16h16M9 5v6M15 13v6',
    config: { controls: [{ id: 'send', type: 'button', action: 'command', label: 'Send' }] },
  },
  'section-header': {
    name: 'Section',
    about: 'A heading and text',
    size: [4, 0.5],
    outline: 'M5 5v9M13 5v9M5 9.5h8M5 19h14',
    config: { title: 'Section' },
  },
};

export function KindIcon({ type }: { type: BlockType }): ReactElement {
  return (
    <svg className="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={KINDS[type].outline} />
    </svg>
  );
}

export function nameOf(block: Block): string {
  const own = block.blockType === 'section-header' ? block.config.title : undefined;
  return own || block.title || KINDS[block.blockType].name;
}

/** For blocks, axes and controls. `randomUUID` is missing on a page that is served over plain HTTP. */
export function newPartId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(6)), (byte) =>
    byte.toString(16).padStart(2, '0'),
  ).join('');
}

export function newBlock(blockType: BlockType, applicationId: string | undefined): Block {
  const { name, size, config } = KINDS[blockType];
  const [width, height] = size;
  const title = blockType === 'section-header' ? undefined : name;
  return {
    id: newPartId(),
    blockType,
    title,
    applicationId,
    startX: 0,
    startY: 0,
    width,
    height,
    config,
  } as Block;
}
