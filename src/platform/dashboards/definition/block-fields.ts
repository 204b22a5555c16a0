import * as z from 'zod';
import { newId } from '../../../identity/ids.ts';
import {
  type Block,
  type BlockConfigs,
  type BlockType,
  DEVICE_COLUMNS,
  EVENT_COLUMNS,
  EVENT_STATES,
  GAUGE_TYPES,
  GRAPH_TYPES,
  GRID_STEP,
  GRID_WIDTH,
  LINE_TYPES,
  STATE_COLUMNS,
} from '../../../protocol/dashboards/blocks.ts';
import { id } from '../../base/fields.ts';
import { direction } from '../../base/lists.ts';
import {
  color,
  column,
  condition,
  duration,
  flag,
  listOf,
  longText,
  names,
  numeric,
  partId,
  resolution,
  segment,
  selector,
  tagSelectors,
  text,
  unused,
} from './shared-fields.ts';

export const MAX_BLOCKS = 100;
const MAX_ROW = 10_000;

const timed = { realTime: flag, duration };
const weight = z.number().min(0).max(5).optional();
const number = numeric.optional();
const sortDirection = z.preprocess((given) => given || undefined, direction.optional());
const events = { query: longText, filter: text(), allowUpdates: flag };

const graphSegment = segment.extend({
  ...unused('yAxisFormat', 'yAxisMin', 'yAxisMax'),
  graphType: z.enum(GRAPH_TYPES).optional(),
  yAxisId: text(48),
  cumulative: flag,
  detectDataGaps: flag,
  lineType: z.enum(LINE_TYPES).optional(),
  lineWeight: weight,
  dotWeight: weight,
});

const yAxis = z.strictObject({
  id: partId,
  label: text(),
  position: z.enum(['left', 'right', 'hidden']).optional(),
  min: number,
  max: number,
  format: text(),
  scale: z.enum(['linear', 'log', 'sqrt']).optional(),
  stacked: flag,
});

const decorator = z.strictObject({
  type: z.enum(['line', 'area']),
  yAxisId: partId,
  y1: numeric,
  y2: number,
  label: text(),
  color,
  lineStyle: z.enum(['solid', 'dotted', 'dashed']).optional(),
  lineWeight: weight,
});

const cells = z.number().min(0).max(MAX_ROW);
const anyControl = z.strictObject({
  id: partId.default(newId),
  templateId: text(64),
  label: text(512),
  color,
  grid: z.strictObject({ x: cells, y: cells, w: cells, h: cells }).optional(),
});
const field = anyControl.extend({ defaultQuery: segment.optional() });

const control = z.discriminatedUnion('type', [
  field.extend({ type: z.literal('range'), defaultValue: number, min: number, max: number, step: number }),
  field.extend({ ...unused('includeLabel'), type: z.literal('toggle'), defaultValue: flag }),
  field.extend({ type: z.literal('text'), defaultValue: text(2048) }),
  field.extend({
    type: z.literal('select'),
    defaultValue: text(),
    options: listOf(z.strictObject({ value: z.string().max(255), label: text() }), 500),
  }),
  anyControl.extend({ type: z.literal('help'), help: longText }),
  anyControl.extend({
    ...selector,
    type: z.literal('button'),
    action: z.enum(['command', 'workflow']).optional(),
    payload: longText,
    commandName: text(),
    workflowId: text().nullable(),
    buttonId: text(),
  }),
]);

const CONFIGS: { [Type in BlockType]: z.ZodType<BlockConfigs[Type]> } = {
  graph: z.strictObject({
    ...unused('recharts', 'displayType'),
    ...timed,
    resolution,
    hideLegend: flag,
    disallowUserSelectedDuration: flag,
    segments: listOf(graphSegment),
    yAxes: listOf(yAxis, 10),
    decorators: listOf(decorator, 10),
  }),
  gauge: z.strictObject({
    ...timed,
    segment: segment.optional(),
    gaugeType: z.enum(GAUGE_TYPES).optional(),
    gaugeMin: number,
    gaugeMax: number,
    displayAsPercentage: flag,
    precision: number,
    precisionType: z.enum(['significant', 'floating']).optional(),
    conditions: listOf(condition),
  }),
  indicator: z.strictObject({
    ...timed,
    segments: listOf(segment, 255),
    conditions: listOf(condition),
    defaultCondition: condition.optional(),
  }),
  bar: z.strictObject({
    ...timed,
    segments: listOf(segment, 255),
    xAxisLabel: text(),
    xAxisFormat: text(),
    xAxisMin: number,
    xAxisMax: number,
  }),
  pie: z.strictObject({
    ...timed,
    segments: listOf(segment, 255),
    valueFormat: text(),
    percentFormat: text(),
  }),
  map: z.strictObject({
    ...unused('clusterPoints', 'compositeResult', 'defaultBearing', 'defaultPitch', 'resizedPins'),
    ...selector,
    attribute: text(),
    additionalAttributes: names.nullish(),
    duration,
    resolution,
    includeLines: flag,
    includeArrows: flag,
    startColor: color,
    endColor: color,
    centerOnDataPoints: flag,
    defaultCenter: text(),
    defaultZoom: number,
    mapStyle: z.enum(['normal', 'satellite']).optional(),
    pinMode: z.enum(['simple', 'advanced']).optional(),
    iconTemplate: longText,
    popupTemplate: longText,
  }),
  'device-state-table': z.strictObject({
    ...selector,
    attributes: names.nullish(),
    duration,
    sortIndex: z.int().min(0).max(100).optional(),
    sortDirection: z.literal([1, -1, 0]).optional(),
    columns: listOf(z.strictObject({ ...column, type: z.enum(STATE_COLUMNS), attribute: text() })),
  }),
  'device-list': z.strictObject({
    ...unused('additionalAttributes', 'excludeConnectionInfo', 'deviceLinkNewWindow', 'showPublicFilter'),
    query: longText,
    filter: z
      .union(
        [
          z.string().max(255),
          z.strictObject({ ids: names.optional(), tags: tagSelectors, searchParam: text() }),
        ],
        'must be a glob, or {ids, tags, searchParam}',
      )
      .optional(),
    sortField: z.enum(['name', 'id', 'creationDate', 'lastUpdated']).optional(),
    sortDirection,
    deviceLinkType: z.enum(['default', 'custom']).optional(),
    deviceLinkUrl: text(2048),
    columns: listOf(z.strictObject({ ...column, type: z.enum(DEVICE_COLUMNS), source: text() })),
  }),
  'event-list': z.strictObject({
    ...unused('columnErrors'),
    ...events,
    eventState: z.enum([...EVENT_STATES, 'all']).nullish(),
    sortField: z
      .enum(['creationDate', 'lastUpdated', 'subject', 'level', 'state', 'deviceId', 'id'])
      .optional(),
    sortDirection,
    columns: listOf(z.strictObject({ ...column, type: z.enum(EVENT_COLUMNS), selectedTag: text() })),
  }),
  'open-event-indicator': z.strictObject(events),
  'data-table': z.strictObject({
    ...unused('queryMode'),
    dataTableId: id.optional(),
    query: longText,
    defaultSortColumn: text(),
    defaultSortDirection: text(),
    defaultLimit: text(),
    defaultOffset: text(),
    columns: listOf(z.strictObject({ ...column, type: z.string().min(1).max(255) })),
  }),
  'section-header': z.strictObject({ title: text(), content: longText }),
  input: z.strictObject({
    defaultMode: z.enum(['locked', 'unlocked']).optional(),
    controls: listOf(control),
  }),
};

const onGrid = (least: number, most: number): z.ZodNumber =>
  z
    .number()
    .overwrite((value) => Math.round(value / GRID_STEP) * GRID_STEP)
    .min(least)
    .max(most);

const anyBlock = z.strictObject({
  id: partId.default(newId),
  title: text(),
  description: longText,
  applicationId: id.optional(),
  startX: onGrid(0, GRID_WIDTH - GRID_STEP),
  startY: onGrid(0, MAX_ROW),
  width: onGrid(GRID_STEP, GRID_WIDTH),
  height: onGrid(GRID_STEP, 100),
});

const [first, ...others] = Object.entries<z.ZodType>(CONFIGS).map(([type, config]) =>
  anyBlock.extend({ blockType: z.literal(type), config: config.prefault({}) }),
);

const block = z.discriminatedUnion('blockType', [first as NonNullable<typeof first>, ...others], {
  error({ code, input }) {
    if (code !== 'invalid_union') return undefined;
    const given = String(Reflect.get(Object(input), 'blockType') ?? 'nothing').slice(0, 64);
    return `cannot be ${given}; the types that can be drawn are ${Object.keys(CONFIGS).join(', ')}`;
  },
}) as z.ZodType<Block>;

export const blocks = z.array(block).max(MAX_BLOCKS);
