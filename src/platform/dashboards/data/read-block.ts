import type { BlockData, Point } from '../../../protocol/dashboards/block-data.ts';
import type { Block, BlockType, InputConfig } from '../../../protocol/dashboards/blocks.ts';
import { mapConcurrently } from '../../../support/concurrency.ts';
import { readDataTable } from './data-table.ts';
import { readDeviceList } from './device-list.ts';
import { readEventList, readOpenEvents } from './events.ts';
import { readTracks } from './map.ts';
import { lastPoint, readGraph, readValues, selectSegments } from './segments.ts';
import { AT_ONCE, type Reading } from './source.ts';
import { readStateTable } from './state-table.ts';

export async function readBlock(block: Block, reading: Reading): Promise<BlockData[BlockType]> {
  switch (block.blockType) {
    case 'graph':
      return readGraph(block.config, reading);
    case 'gauge':
    case 'indicator':
    case 'bar':
    case 'pie':
      return { segments: await readValues(block, reading) };
    case 'map':
      return { tracks: await readTracks(block.config, reading) };
    case 'device-state-table':
      return readStateTable(block.config, reading);
    case 'device-list':
      return readDeviceList(block.config, reading);
    case 'event-list':
      return readEventList(block.config, reading);
    case 'open-event-indicator':
      return readOpenEvents(block.config, reading);
    case 'data-table':
      return readDataTable(block.config, reading);
    case 'input':
      return { values: await readControls(block.config, reading) };
    case 'section-header':
      return {};
  }
}

async function readControls(
  { controls = [] }: InputConfig,
  reading: Reading,
): Promise<Record<string, Point>> {
  const queries = controls.flatMap((control) =>
    'defaultQuery' in control && control.defaultQuery ? { ...control.defaultQuery, id: control.id } : [],
  );
  const segments = await selectSegments(queries, reading);
  const points = await mapConcurrently(segments, AT_ONCE, (segment) => lastPoint(segment, reading));
  return Object.fromEntries(
    queries.flatMap(({ id }, index) => points[index]?.map((point) => [id, point]) ?? []),
  );
}
