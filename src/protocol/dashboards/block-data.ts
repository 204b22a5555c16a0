import type { Json, JsonObject } from '../json.ts';
import type { BlockConfigs, BlockType, EventState } from './blocks.ts';

/** Times are epoch milliseconds. */
export interface Point {
  time: number;
  value: Json;
}

/** One segment's values, before its `expression`. */
export interface SegmentData {
  /** With the context filled in. It is the label of a segment that has none. */
  attribute: string;
  /** The attribute's tag `unit`, if all of the devices agree on it. */
  unit?: string;
  /** The attribute's type, likewise. */
  dataType?: 'number' | 'string' | 'boolean' | 'gps' | 'blob';
  /** Oldest first. Outside graphs there is at most one. */
  points: Point[];
  /**
   * Only in a `realTime` block that shows the present: the devices whose telemetry key `attribute` continues
   * the points. The points may be a few seconds old. A graph appends each report; other blocks show the newest.
   */
  liveDeviceIds?: string[];
}

/** In the order of the config's `segments`. A gauge has one. */
export interface SegmentsData {
  segments: SegmentData[];
}

export interface GraphData extends SegmentsData {
  start: number;
  end: number;
  /** As it was used, which may be coarser than asked. Null for raw points. */
  resolution: number | null;
}

export interface Track {
  deviceId: string;
  deviceName: string;
  /** What the templates use of `deviceTags`. */
  variables: JsonObject;
  /** Oldest first. `data` has the position as it was reported, and the additional attributes. */
  points: { time: number; latitude: number; longitude: number; data: JsonObject }[];
}

export interface Row {
  /** Tells rows apart. In an event list it is the event's id. */
  key: string;
  /**
   * One per column, null where there is no value. Dates are epoch milliseconds, `connectionStatus` is
   * `connected`, `disconnected` or `unknown`, `deviceTags` maps keys to arrays, a `tag` is its values joined
   * by commas, and `subjectWithMessage` is `{subject, message}`.
   */
  cells: Json[];
  /**
   * As much as the block's templates use of: `time`, `deviceId`, `deviceName`, `deviceTags` and `data` in a
   * state table; `device` in a device list; `event` in an event list; `row` in a data table.
   */
  variables: JsonObject;
  /** Only of an event, in a block that allows updates. */
  state?: EventState;
}

/** The page sorts and pages the rows that it has. */
export interface TableData<Columns> {
  /** The config's, or the usual ones where it has none. */
  columns: Columns;
  rows: Row[];
  /** Whether more rows match than a block shows. */
  isTruncated: boolean;
}

export interface OpenEventsData {
  newCount: number;
  /** The newest of the most severe. */
  event?: {
    id: string;
    level: 'info' | 'warning' | 'error' | 'critical';
    subject: string;
    message?: string;
    deviceName?: string;
    creationDate: number;
  };
}

type TableOf<Type extends keyof TableConfigs> = TableData<NonNullable<TableConfigs[Type]['columns']>>;
type TableConfigs = Pick<BlockConfigs, 'device-state-table' | 'device-list' | 'event-list' | 'data-table'>;

export interface BlockData {
  graph: GraphData;
  gauge: SegmentsData;
  indicator: SegmentsData;
  bar: SegmentsData;
  pie: SegmentsData;
  map: { tracks: Track[] };
  'device-state-table': TableOf<'device-state-table'>;
  'device-list': TableOf<'device-list'>;
  'event-list': TableOf<'event-list'>;
  'open-event-indicator': OpenEventsData;
  'data-table': TableOf<'data-table'>;
  'section-header': Record<string, never>;
  /** By control id, for those with a `defaultQuery` that has a value. */
  input: { values: Record<string, Point> };
}

/** One block's fault leaves the others whole. An `error` is worded for the viewer. */
export type BlockResult<Type extends BlockType = BlockType> = { data: BlockData[Type] } | { error: string };
