import type { Block, Placement } from '../../../protocol/dashboards/blocks.ts';
import { nameOf } from '../block-kinds.tsx';
import { settle } from '../canvas/layout.ts';
import { type Content, isSame, SETTINGS } from './content.ts';

export type Side = 'mine' | 'theirs';

export interface Merged {
  content: Content;
  /** In words, what both sides have changed in different ways. `winner` decided those. */
  conflicts: string[];
}

/** Combines two edits of `base`, setting by setting and block by block. */
export function merge(base: Content, sides: Record<Side, Content>, winner: Side): Merged {
  const conflicts: string[] = [];

  function pick<Value>(read: (content: Content) => Value, label?: string): Value {
    const values = { mine: read(sides.mine), theirs: read(sides.theirs) };
    if (isSame(values.mine, read(base))) return values.theirs;
    if (isSame(values.theirs, read(base)) || isSame(values.mine, values.theirs)) return values.mine;
    if (label) conflicts.push(label);
    return values[winner];
  }

  const settings = Object.entries(SETTINGS).map(([field, label]) => [
    field,
    pick((content) => Reflect.get(content, field), label),
  ]);
  const everyBlock = new Map(
    [...sides.theirs.blocks, ...sides.mine.blocks].map((block) => [block.id, block]),
  );
  const blocks = [...everyBlock.values()].flatMap((block) => {
    const find = ({ blocks }: Content): Block | undefined => blocks.find(({ id }) => id === block.id);
    const kept = pick((content) => withoutPlacement(find(content)), `The block “${nameOf(block)}”`);
    // Any edit may shift any block, so where one lies is no conflict.
    return kept
      ? ({ ...kept, ...(pick((content) => placementOf(find(content))) ?? placementOf(block)) } as Block)
      : [];
  });
  return { content: { ...Object.fromEntries(settings), blocks: settle(blocks) }, conflicts };
}

export function withoutPlacement(block: Block | undefined): Block | undefined {
  return block && { ...block, startX: 0, startY: 0, width: 1, height: 1 };
}

function placementOf(block: Block | undefined): Placement | undefined {
  return block && { startX: block.startX, startY: block.startY, width: block.width, height: block.height };
}
