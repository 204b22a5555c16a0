import { GRID_WIDTH, type Placement } from '../../../protocol/dashboards/blocks.ts';
import { Refusal } from '../../../support/refusal.ts';

export function checkGrid(blocks: Placement[]): void {
  blocks.forEach((block, index) => {
    if (block.startX + block.width > GRID_WIDTH)
      throw new Refusal(
        400,
        `blocks[${index}]: passes the right edge of the grid, which is ${GRID_WIDTH} wide`,
      );
    const first = blocks.findIndex((other) => overlap(block, other));
    if (first < index) throw new Refusal(400, `blocks[${index}]: overlaps blocks[${first}]`);
  });
}

function overlap(a: Placement, b: Placement): boolean {
  return (
    a.startX < b.startX + b.width &&
    b.startX < a.startX + a.width &&
    a.startY < b.startY + b.height &&
    b.startY < a.startY + a.height
  );
}
