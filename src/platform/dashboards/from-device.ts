import {
  type Block,
  type BlockConfigs,
  type BlockType,
  DASHBOARD_DURATION,
  type GaugeConfig,
  GRID_WIDTH,
} from '../../protocol/dashboards/blocks.ts';
import { chunk } from '../../support/lists.ts';
import type { Attribute, Device } from '../devices/device.ts';
import type { DashboardFields } from './dashboard.ts';

type Unplaced = {
  [Type in BlockType]: { blockType: Type; title: string; config: BlockConfigs[Type] };
}[BlockType];

const MAX_TILES = 11;
const MAX_GRAPHS = 8;
const MAX_COLUMNS = 8;
/** How the blocks of one row share the grid, by their number. */
const WIDTHS = [[], [GRID_WIDTH], [2, 2], [1.5, 1.5, 1], [1, 1, 1, 1]];

/** Current values at the top, then their history, the device's route, its reports and its events. */
export function dashboardOf(device: Device): DashboardFields {
  const deviceIds = [device.id];
  const ofType = (...types: Attribute['dataType'][]): Attribute[] =>
    device.attributes.filter(({ dataType }) => types.includes(dataType));
  const values = ofType('number', 'boolean', 'string');
  const query = JSON.stringify({ deviceId: device.id });
  const tiles: Unplaced[] = [
    ...values.slice(0, MAX_TILES).map((attribute) => tileOf(attribute, deviceIds)),
    { blockType: 'open-event-indicator', title: 'Open events', config: { query, allowUpdates: true } },
  ];
  const charts = [
    ...ofType('number')
      .slice(0, MAX_GRAPHS)
      .map((attribute) => graphOf(attribute, deviceIds)),
    ...ofType('gps')
      .slice(0, 1)
      .map((attribute) => mapOf(attribute, deviceIds)),
  ];
  const tables: Unplaced[] = [
    ...(values.length > 0 ? [reportsOf(values.slice(0, MAX_COLUMNS), deviceIds)] : []),
    { blockType: 'event-list', title: 'Events', config: { query, allowUpdates: true } },
  ];
  const blocks: Block[] = [];
  addRows(blocks, chunk(tiles, 4), 1);
  addRows(blocks, chunk(charts, 2), 1.5);
  addRows(blocks, chunk(tables, values.length > 2 ? 1 : 2), 2);
  return { name: device.name, refreshRate: 30, blocks };
}

function tileOf(attribute: Attribute, deviceIds: string[]): Unplaced {
  const title = titleOf(attribute);
  const segment = { deviceIds, attribute: attribute.name };
  if (attribute.dataType === 'number')
    return { blockType: 'gauge', title, config: { realTime: true, segment, ...gaugeOf(attribute) } };
  const conditions =
    attribute.dataType === 'boolean'
      ? [
          { condition: '{{value-0}} === true', label: 'On', color: '#147d42' },
          { condition: '{{value-0}} === false', label: 'Off', color: '#647680' },
        ]
      : [];
  const defaultCondition = { label: '{{value-0}}' };
  return {
    blockType: 'indicator',
    title,
    config: { realTime: true, segments: [segment], conditions, defaultCondition },
  };
}

/** Only a percentage has a scale that can be known. */
function gaugeOf({ name, attributeTags }: Attribute): GaugeConfig {
  if (attributeTags?.unit !== '%') return { gaugeType: 'number' };
  const gaugeType = /battery|charge/i.test(name) ? 'battery' : /level|fill/i.test(name) ? 'tank' : 'dial';
  return { gaugeType, gaugeMin: 0, gaugeMax: 100 };
}

function graphOf(attribute: Attribute, deviceIds: string[]): Unplaced {
  const title = titleOf(attribute);
  const segments = [{ deviceIds, attribute: attribute.name, label: title, graphType: 'area' as const }];
  return {
    blockType: 'graph',
    title,
    config: { realTime: true, duration: DASHBOARD_DURATION, hideLegend: true, segments },
  };
}

function mapOf(attribute: Attribute, deviceIds: string[]): Unplaced {
  const config = { deviceIds, attribute: attribute.name, includeLines: true, centerOnDataPoints: true };
  return { blockType: 'map', title: titleOf(attribute), config: { ...config, duration: DASHBOARD_DURATION } };
}

function reportsOf(attributes: Attribute[], deviceIds: string[]): Unplaced {
  const columns = attributes.map((each) => ({
    type: 'attribute' as const,
    attribute: each.name,
    headerTemplate: titleOf(each),
  }));
  return {
    blockType: 'device-state-table',
    title: 'Reports',
    config: { deviceIds, duration: DASHBOARD_DURATION, columns: [{ type: 'timestamp' }, ...columns] },
  };
}

/** `flowRate` and `flow_rate` become "Flow rate". */
function titleOf({ name }: Attribute): string {
  const words = name.replace(
    /([a-z\d])([A-Z])(?=[a-z])/g,
    (_, last, next) => `${last} ${next.toLowerCase()}`,
  );
  return words
    .replace(/[_-]+/g, ' ')
    .trim()
    .replace(/^./, (first) => first.toUpperCase())
    .slice(0, 255);
}

function addRows(blocks: Block[], rows: Unplaced[][], height: number): void {
  for (const row of rows) {
    const startY = Math.max(0, ...blocks.map((block) => block.startY + block.height));
    let startX = 0;
    row.forEach((block, index) => {
      const width = WIDTHS[row.length]?.[index] ?? 1;
      blocks.push({ ...block, id: `block-${blocks.length + 1}`, startX, startY, width, height });
      startX += width;
    });
  }
}
