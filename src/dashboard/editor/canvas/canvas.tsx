import { type KeyboardEvent, type ReactElement, useEffect, useId, useMemo, useState } from 'react';
import GridLayout, { type Layout, useContainerWidth } from 'react-grid-layout';
import { type Block, GRID_STEP, GRID_WIDTH } from '../../../protocol/dashboards/blocks.ts';
import { gridPixels } from '../../blocks/grid.ts';
import { NoData } from '../../parts/notices.tsx';
import { nameOf } from '../block-kinds.tsx';
import { BlockPreview, type PreviewSetting } from './block-preview.tsx';
import { KeepInView } from './keep-in-view.tsx';
import { type Direction, inReadingOrder, move, resize, settle } from './layout.ts';
import 'react-grid-layout/css/styles.css';
import './canvas.css';

const ARROWS: Record<string, Direction> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
// The library's way to keep text from being selected adds a style element, which the page's policy forbids.
const RESIZING = { enableUserSelectHack: false };
const DRAGGING = { ...RESIZING, handle: '.editor-grip' };

interface Props {
  blocks: Block[];
  setting: PreviewSetting;
  selectedId: string | undefined;
  /** With `isByKeyboard`, the focus should follow to the block's settings. */
  onSelect(id: string, isByKeyboard: boolean): void;
  onChange(blocks: Block[]): void;
  onRemove(id: string): void;
}

export function handleOf(blockId: string | undefined): HTMLElement | null {
  return document.querySelector(`[data-block="${CSS.escape(blockId ?? '')}"]`);
}

export function Canvas({
  blocks: stored,
  setting,
  selectedId,
  onSelect,
  onChange,
  onRemove,
}: Props): ReactElement {
  const { width, containerRef, mounted } = useContainerWidth({ measureBeforeMount: true });
  const blocks = useMemo(() => settle(stored), [stored]);
  const layout = useMemo(() => blocks.map(toLayoutItem), [blocks]);
  const [announcement, announce] = useState('');
  const [followedId, follow] = useState(selectedId);
  useEffect(() => follow(selectedId), [selectedId]);
  const followed = blocks.find(({ id }) => id === followedId);
  const helpId = useId();
  const { rowHeight, gap } = gridPixels();

  function onKeyDown(event: KeyboardEvent, block: Block): void {
    if (event.key === 'Delete' || event.key === 'Backspace') onRemove(block.id);
    const direction = ARROWS[event.key];
    if (!direction || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const [x, y] = direction;
    const size = {
      width: Math.min(block.width + x * GRID_STEP, GRID_WIDTH - block.startX),
      height: block.height + y * GRID_STEP,
    };
    const changed = event.shiftKey ? resize(blocks, block, size) : move(blocks, block, direction);
    onChange(changed);
    follow(block.id);
    announce(describePlace(changed.find(({ id }) => id === block.id) ?? block));
  }

  const takeLayout = (dropped: Layout): void => {
    // The page stays where the pointer is, even if this pushes the followed block away.
    follow(undefined);
    onChange(settle(blocks.map((block) => placedBy(dropped, block))));
  };

  return (
    <main className="editor-canvas">
      <div ref={containerRef} className="editor-grid">
        {blocks.length === 0 && <NoData>Add the first block from the list</NoData>}
        {followed && <KeepInView key={followed.id} {...followed} />}
        {mounted && (
          <GridLayout
            {...{ width, layout }}
            gridConfig={{
              cols: GRID_WIDTH / GRID_STEP,
              rowHeight,
              margin: [gap, gap],
              containerPadding: [0, 0],
            }}
            dragConfig={DRAGGING}
            resizeConfig={RESIZING}
            onDragStop={takeLayout}
            onResizeStop={takeLayout}
          >
            {inReadingOrder(blocks).map((block) => (
              <div key={block.id} className="editor-cell">
                <BlockPreview {...{ block, setting }} />
                <button
                  type="button"
                  className="editor-handle"
                  data-block={block.id}
                  aria-label={`Edit ${nameOf(block)}`}
                  aria-describedby={helpId}
                  aria-current={block.id === selectedId}
                  onClick={({ detail }) => onSelect(block.id, detail === 0)}
                  onKeyDown={(event) => onKeyDown(event, block)}
                >
                  <span className="editor-grip" />
                </button>
              </div>
            ))}
          </GridLayout>
        )}
      </div>
      <p id={helpId} className="hint" hidden={blocks.length === 0}>
        Drag a block to move it, or its corner to resize it. By keyboard: <kbd>arrows</kbd> move,{' '}
        <kbd>Shift</kbd> and <kbd>arrows</kbd> resize, <kbd>Enter</kbd> opens its settings and{' '}
        <kbd>Delete</kbd> removes it.
      </p>
      <p className="unseen" role="status">
        {announcement}
      </p>
    </main>
  );
}

function toLayoutItem({ id, startX, startY, width, height }: Block): Layout[number] {
  return { i: id, x: startX / GRID_STEP, y: startY / GRID_STEP, w: width / GRID_STEP, h: height / GRID_STEP };
}

function placedBy(layout: Layout, block: Block): Block {
  const { x, y, w, h } = layout.find(({ i }) => i === block.id) ?? toLayoutItem(block);
  return {
    ...block,
    startX: x * GRID_STEP,
    startY: y * GRID_STEP,
    width: w * GRID_STEP,
    height: h * GRID_STEP,
  };
}

function describePlace({ startX, startY, width, height }: Block): string {
  return `${startX} from the left, ${startY} from the top, ${width} wide, ${height} high`;
}
