import { GRID_STEP, GRID_WIDTH, type Placement } from '../../../protocol/dashboards/blocks.ts';

const MAX_HEIGHT = 100;
/** Less than a step, to sort a block just before or after another. */
const NUDGE = GRID_STEP / 4;

type Placed = Placement & { id: string };
export type Direction = [x: -1 | 0 | 1, y: -1 | 0 | 1];

export function inReadingOrder<Item extends Placement>(blocks: Item[]): Item[] {
  return blocks.toSorted((a, b) => a.startY - b.startY || a.startX - b.startX);
}

/** Lets each block rise until it meets another, which also parts any that overlap. */
export function settle<Item extends Placed>(blocks: Item[]): Item[] {
  const settled = new Map<string, Item>();
  for (const block of inReadingOrder(blocks)) {
    const startY = floorUnder([...settled.values()], block);
    settled.set(block.id, startY === block.startY ? block : { ...block, startY });
  }
  return blocks.map(({ id }) => settled.get(id) as Item);
}

/** In the highest place that is free, and there the leftmost. */
export function add<Item extends Placed>(blocks: Item[], block: Item): Item[] {
  const settled = settle(blocks);
  const places = Array.from({ length: (GRID_WIDTH - block.width) / GRID_STEP + 1 }, (_, step) => {
    const moved = { ...block, startX: step * GRID_STEP };
    return { ...moved, startY: floorUnder(settled, moved) };
  });
  return [...settled, inReadingOrder(places)[0] ?? block];
}

/** One step sideways, or past the next block above or below. */
export function move<Item extends Placed>(blocks: Item[], block: Item, [x, y]: Direction): Item[] {
  const column = inReadingOrder(blocks.filter((other) => sharesColumns(other, block)));
  const passed = column[column.findIndex(({ id }) => id === block.id) + y] ?? block;
  const startX = clamp(block.startX + x * GRID_STEP, 0, GRID_WIDTH - block.width);
  return replace(blocks, { ...block, startX, startY: passed.startY + (y === 1 ? NUDGE : -NUDGE) });
}

export function resize<Item extends Placed>(
  blocks: Item[],
  block: Item,
  size: Pick<Placement, 'width' | 'height'>,
): Item[] {
  const width = clamp(size.width, GRID_STEP, GRID_WIDTH);
  const height = clamp(size.height, GRID_STEP, MAX_HEIGHT);
  const startX = Math.min(block.startX, GRID_WIDTH - width);
  return replace(blocks, { ...block, width, height, startX, startY: block.startY - NUDGE });
}

function replace<Item extends Placed>(blocks: Item[], block: Item): Item[] {
  return settle(blocks.map((each) => (each.id === block.id ? block : each)));
}

function floorUnder(blocks: Placement[], block: Placement): number {
  return Math.max(
    0,
    ...blocks.filter((other) => sharesColumns(other, block)).map(({ startY, height }) => startY + height),
  );
}

function sharesColumns(a: Placement, b: Placement): boolean {
  return a.startX < b.startX + b.width && b.startX < a.startX + a.width;
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}
