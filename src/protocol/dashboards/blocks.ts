/** The grid is this wide and endless downwards. Places and sizes are multiples of `GRID_STEP`. */
export const GRID_WIDTH = 4;
export const GRID_STEP = 0.5;

export const DASHBOARD_DURATION = '{{dashboard.duration}}';
export const DASHBOARD_RESOLUTION = '{{dashboard.resolution}}';

/** Milliseconds. Outside graphs, 0 or none means the last value. */
export type Duration = number | typeof DASHBOARD_DURATION;
export type Resolution = number | typeof DASHBOARD_RESOLUTION | null;
/** A number, or a template over `ctx` that gives one. Empty text is no number. */
export type Numeric = number | string;
export type SortDirection = 'asc' | 'desc';

export const PLAIN_AGGREGATIONS = [
  'MEAN',
  'MEDIAN',
  'MIN',
  'MAX',
  'SUM',
  'COUNT',
  'FIRST',
  'LAST',
  'STD_DEV',
  'NONE',
] as const;
export type PlainAggregation = (typeof PLAIN_AGGREGATIONS)[number];
export type Aggregation =
  | PlainAggregation
  | { type: PlainAggregation; options?: object }
  | { type: 'TIMEATVALUE'; options: { value: string | number | boolean } };

export interface TagSelector {
  key?: string;
  value?: string;
  /** The name of a `deviceTag` variable, in place of the two above. */
  fromCtx?: string;
}

/** The union of what is given. With nothing given it is no device. */
export interface Selector {
  deviceIds?: string[];
  deviceTags?: TagSelector[];
  /** A device query as JSON text. */
  query?: string;
}

/** All of its devices give one series, or one value. */
export interface Segment extends Selector {
  attribute?: string;
  aggregation?: Aggregation;
  label?: string;
  color?: string;
  /** Over `value`, `time` and `ctx`. The page applies it, to stored and to live values. */
  expression?: string;
}

export const SHAPES = ['circle', 'square', 'triangle-up', 'triangle-down', 'octagon'] as const;

export interface Condition {
  id?: string;
  condition?: string;
  color?: string;
  /** A Markdown template. */
  label?: string;
  shape?: (typeof SHAPES)[number];
  imageUrl?: string;
}

export interface Column<Type extends string = string> {
  id?: string;
  type: Type;
  headerTemplate?: string;
  /** A Markdown template over the row's `variables`, `ctx`, and the cell as `value`. */
  rowTemplate?: string;
}

interface Timed {
  /** Shows reports as they arrive, without aggregation. */
  realTime?: boolean;
  duration?: Duration;
}

export const GRAPH_TYPES = ['line', 'area', 'bar'] as const;
export const LINE_TYPES = ['monotone', 'linear', 'step', 'stepBefore', 'stepAfter'] as const;

export interface GraphSegment extends Segment {
  graphType?: (typeof GRAPH_TYPES)[number];
  yAxisId?: string;
  cumulative?: boolean;
  detectDataGaps?: boolean;
  lineType?: (typeof LINE_TYPES)[number];
  lineWeight?: number;
  dotWeight?: number;
}

export interface YAxis {
  id: string;
  label?: string;
  position?: 'left' | 'right' | 'hidden';
  min?: Numeric;
  max?: Numeric;
  format?: string;
  scale?: 'linear' | 'log' | 'sqrt';
  stacked?: boolean;
}

export interface Decorator {
  type: 'line' | 'area';
  yAxisId: string;
  y1: Numeric;
  y2?: Numeric;
  label?: string;
  color?: string;
  lineStyle?: 'solid' | 'dotted' | 'dashed';
  lineWeight?: number;
}

export interface GraphConfig extends Timed {
  resolution?: Resolution;
  hideLegend?: boolean;
  disallowUserSelectedDuration?: boolean;
  segments?: GraphSegment[];
  yAxes?: YAxis[];
  decorators?: Decorator[];
}

export const GAUGE_TYPES = ['number', 'dial', 'needle', 'tank', 'thermometer', 'battery'] as const;

export interface GaugeConfig extends Timed {
  segment?: Segment;
  gaugeType?: (typeof GAUGE_TYPES)[number];
  gaugeMin?: Numeric;
  gaugeMax?: Numeric;
  displayAsPercentage?: boolean;
  precision?: Numeric;
  precisionType?: 'significant' | 'floating';
  conditions?: Condition[];
}

export interface IndicatorConfig extends Timed {
  segments?: Segment[];
  conditions?: Condition[];
  defaultCondition?: Condition;
}

export interface BarConfig extends Timed {
  segments?: Segment[];
  xAxisLabel?: string;
  xAxisFormat?: string;
  xAxisMin?: Numeric;
  xAxisMax?: Numeric;
}

export interface PieConfig extends Timed {
  segments?: Segment[];
  valueFormat?: string;
  percentFormat?: string;
}

export interface MapConfig extends Selector {
  attribute?: string;
  additionalAttributes?: string[] | null;
  duration?: Duration;
  resolution?: Resolution;
  includeLines?: boolean;
  includeArrows?: boolean;
  startColor?: string;
  endColor?: string;
  centerOnDataPoints?: boolean;
  /** `lat,lon` */
  defaultCenter?: string;
  defaultZoom?: Numeric;
  mapStyle?: 'normal' | 'satellite';
  pinMode?: 'simple' | 'advanced';
  iconTemplate?: string;
  popupTemplate?: string;
}

export const STATE_COLUMNS = ['attribute', 'timestamp', 'deviceName', 'deviceId', 'deviceTags'] as const;

export interface StateTableConfig extends Selector {
  attributes?: string[] | null;
  duration?: Duration;
  sortIndex?: number;
  sortDirection?: 1 | -1 | 0;
  columns?: (Column<(typeof STATE_COLUMNS)[number]> & { attribute?: string })[];
}

export const DEVICE_COLUMNS = [
  'name',
  'id',
  'connectionStatus',
  'attribute',
  'tag',
  'created',
  'updated',
  'custom',
] as const;

export interface DeviceListConfig {
  query?: string;
  /** A glob over names. Without it or a query, the list has every device. */
  filter?: string | { ids?: string[]; tags?: TagSelector[]; searchParam?: string };
  sortField?: 'name' | 'id' | 'creationDate' | 'lastUpdated';
  sortDirection?: SortDirection;
  deviceLinkType?: 'default' | 'custom';
  /** A template over the row's `variables`. */
  deviceLinkUrl?: string;
  /** `source` names the attribute or the tag. */
  columns?: (Column<(typeof DEVICE_COLUMNS)[number]> & { source?: string })[];
}

export const EVENT_STATES = ['new', 'acknowledged', 'resolved'] as const;
export type EventState = (typeof EVENT_STATES)[number];

export const EVENT_COLUMNS = [
  'level',
  'state',
  'subject',
  'subjectWithMessage',
  'creationDate',
  'lastUpdatedDate',
  'deviceName',
  'id',
  'tag',
  'custom',
] as const;

export interface OpenEventsConfig {
  query?: string;
  /** A glob over subjects. */
  filter?: string;
  allowUpdates?: boolean;
}

export interface EventListConfig extends OpenEventsConfig {
  eventState?: EventState | 'all' | null;
  sortField?: 'creationDate' | 'lastUpdated' | 'subject' | 'level' | 'state' | 'deviceId' | 'id';
  sortDirection?: SortDirection;
  columns?: (Column<(typeof EVENT_COLUMNS)[number]> & { selectedTag?: string })[];
}

export interface DataTableConfig {
  dataTableId?: string;
  query?: string;
  defaultSortColumn?: string;
  defaultSortDirection?: string;
  defaultLimit?: string;
  defaultOffset?: string;
  /** A column's type is the name of one of the table's, or `$custom`. */
  columns?: Column[];
}

export interface SectionHeaderConfig {
  title?: string;
  /** A Markdown template. */
  content?: string;
}

interface ControlBase {
  id: string;
  templateId?: string;
  label?: string;
  color?: string;
  /** On an inner grid, `GRID_WIDTH` wide. */
  grid?: { x: number; y: number; w: number; h: number };
}

interface Field<Value> extends ControlBase {
  defaultValue?: Value;
  /** Its last value is shown while the block is locked. */
  defaultQuery?: Segment;
}

export interface Button extends ControlBase, Selector {
  type: 'button';
  action?: 'command' | 'workflow';
  /** A JSON template over the controls' `templateId`s and `ctx`. */
  payload?: string;
  commandName?: string;
  workflowId?: string | null;
  buttonId?: string;
}

export type Control =
  | (Field<Numeric> & { type: 'range'; min?: Numeric; max?: Numeric; step?: Numeric })
  | (Field<boolean> & { type: 'toggle' })
  | (Field<string> & { type: 'text' })
  | (Field<string> & { type: 'select'; options?: { value: string; label?: string }[] })
  | (ControlBase & { type: 'help'; help?: string })
  | Button;

export interface InputConfig {
  defaultMode?: 'locked' | 'unlocked';
  controls?: Control[];
}

export interface BlockConfigs {
  graph: GraphConfig;
  gauge: GaugeConfig;
  indicator: IndicatorConfig;
  bar: BarConfig;
  pie: PieConfig;
  map: MapConfig;
  'device-state-table': StateTableConfig;
  'device-list': DeviceListConfig;
  'event-list': EventListConfig;
  'open-event-indicator': OpenEventsConfig;
  'data-table': DataTableConfig;
  'section-header': SectionHeaderConfig;
  input: InputConfig;
}
export type BlockType = keyof BlockConfigs;

export interface Placement {
  startX: number;
  startY: number;
  width: number;
  height: number;
}

export type Block<Type extends BlockType = BlockType> = {
  [Each in Type]: Placement & {
    id: string;
    blockType: Each;
    title?: string;
    description?: string;
    applicationId?: string;
    config: BlockConfigs[Each];
  };
}[Type];
