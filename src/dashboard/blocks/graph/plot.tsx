import {
  type KeyboardEvent,
  type ReactElement,
  type ReactNode,
  type RefObject,
  useEffect,
  useRef,
  useState,
} from 'react';
import uPlot from 'uplot';
import type { GraphConfig } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { useTheme } from '../../parts/theme.tsx';
import { clamp } from '../../text/numbers.ts';
import { font } from './axes.ts';
import { drawingOrder, type Frame, plotOptions } from './options.ts';
import type { Values } from './series.ts';
import 'uplot/dist/uPlot.min.css';

const KEY_STEPS: Record<string, number> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
};

interface Cursor {
  at: number;
  /** Which side is free for the values. */
  isLeft: boolean;
}

interface Props extends Frame {
  name: string;
  config: GraphConfig;
  ctx: JsonObject;
  times: number[];
  heights: Values[];
  /** What is said of the values at one of the times. */
  describe(at: number): ReactNode;
}

export function Plot({
  name,
  config,
  ctx,
  times,
  heights,
  start,
  end,
  period,
  describe,
}: Props): ReactElement {
  const box = useRef<HTMLDivElement>(null);
  const frame = useRef({ start, end, period });
  const [plot, setPlot] = useState<uPlot>();
  const [textFont, setTextFont] = useState<string>();
  const [cursor, setCursor] = useState<Cursor>();
  const theme = useTheme();

  useEffect(() => {
    // A canvas does not redraw when its font arrives.
    const update = (): void => void document.fonts.load(font()).finally(() => setTextFont(font()));
    update();
    addEventListener('resize', update);
    return () => removeEventListener('resize', update);
  }, []);

  // biome-ignore lint/correctness/useExhaustiveDependencies: the options hold the theme's colours and the font.
  useEffect(() => {
    const created = createPlot(box.current as HTMLDivElement, config, ctx, frame, setCursor);
    setPlot(created);
    return () => created.destroy();
  }, [config, ctx, theme, textFont]);

  useEffect(() => {
    frame.current = { start, end, period };
    // Just after an edit, the plot is still the old one.
    if (!plot?.root.isConnected) return;
    plot.setData([times, ...drawingOrder(config).map((index) => heights[index] ?? [])]);
  }, [plot, config, times, heights, start, end, period]);

  function moveCursor(event: KeyboardEvent): void {
    const step = KEY_STEPS[event.key];
    if (!plot || step === undefined) return;
    event.preventDefault();
    const first = Math.max(
      times.findIndex((time) => time >= start),
      0,
    );
    const at = clamp((cursor?.at ?? times.length) + step, first, times.length - 1);
    plot.setCursor({ left: Math.max(plot.valToPos(times[at] as number, 'x'), 0), top: 1 });
  }

  return (
    <div className="plot">
      <div
        ref={box}
        role="application"
        aria-roledescription="graph"
        aria-label={`${name}. The arrow keys read its values.`}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keys move its cursor.
        tabIndex={0}
        onKeyDown={moveCursor}
        onBlur={() => plot?.setCursor({ left: -10, top: -10 })}
      />
      <div className="readout" role="status" data-side={cursor?.isLeft ? 'left' : 'right'}>
        {cursor && cursor.at < times.length && describe(cursor.at)}
      </div>
    </div>
  );
}

/** Outside the component, whose closures would have each plot keep the one before it in memory. */
function createPlot(
  element: HTMLElement,
  config: GraphConfig,
  ctx: JsonObject,
  frame: RefObject<Frame>,
  onCursor: (cursor: Cursor | undefined) => void,
): uPlot {
  const size = (): { width: number; height: number } => ({
    width: element.clientWidth,
    height: element.clientHeight,
  });
  const options = { ...plotOptions(config, ctx, () => frame.current), ...size() };
  const plot = new uPlot(options, [[], ...options.series.slice(1).map(() => [])], element);
  const observer = new ResizeObserver(() => plot.setSize(size()));
  observer.observe(element);
  plot.hooks.destroy = [() => observer.disconnect()];
  plot.hooks.setCursor = [
    ({ cursor: { idx, left = -1 }, over }) =>
      onCursor(
        typeof idx === 'number' && left >= 0 ? { at: idx, isLeft: left > over.clientWidth / 2 } : undefined,
      ),
  ];
  return plot;
}
