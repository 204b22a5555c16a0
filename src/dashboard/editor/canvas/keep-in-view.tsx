import { type ReactElement, useEffect, useRef } from 'react';
import { GRID_STEP, GRID_WIDTH, type Placement } from '../../../protocol/dashboards/blocks.ts';
import { gridPixels } from '../../blocks/grid.ts';

/** Scrolls to a block's place whenever that changes. The block itself is of no use, as it only glides there. */
export function KeepInView({ startX, startY, width, height }: Placement): ReactElement {
  const ref = useRef<HTMLDivElement>(null);
  // biome-ignore lint/correctness/useExhaustiveDependencies: these place the element.
  useEffect(() => {
    ref.current?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
  }, [startX, startY, width, height]);
  const { rowHeight, gap } = gridPixels();
  const down = (units: number): number => (units / GRID_STEP) * (rowHeight + gap);
  const across = (units: number): string => `${(100 * units) / GRID_WIDTH}%`;
  return (
    <div
      ref={ref}
      className="editor-place"
      style={{ left: across(startX), width: across(width), top: down(startY), height: down(height) - gap }}
    />
  );
}
