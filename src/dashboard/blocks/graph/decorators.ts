import uPlot from 'uplot';
import type { Decorator, GraphConfig } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { clamp } from '../../text/numbers.ts';
import { renderNumber, renderText } from '../../text/templates.ts';
import { blend, paint, validColor } from '../colors.ts';
import { remPixels } from '../grid.ts';
import { font, scaleKey } from './axes.ts';
import { axisOf } from './series.ts';

const DASHES: Record<NonNullable<Decorator['lineStyle']>, number[]> = {
  solid: [],
  dotted: [1, 2.5],
  dashed: [5, 4],
};

/** A line or a band across the graph. */
export interface Marking {
  scale: string;
  /** One for a line, two for a band. */
  levels: number[];
  drawShape(plot: uPlot): void;
  drawLabel(plot: uPlot): void;
}

export function markingsOf(config: GraphConfig, ctx: JsonObject): Marking[] {
  return (config.decorators ?? []).flatMap((decorator) => {
    const given = decorator.type === 'area' ? [decorator.y1, decorator.y2 ?? 0] : [decorator.y1];
    const levels = given.flatMap((level) => renderNumber(level, ctx) ?? []);
    if (levels.length < given.length) return [];
    const scale = scaleKey(axisOf(config, decorator.yAxisId));
    return marking(decorator, scale, levels, renderText(decorator.label, { ctx }));
  });
}

function marking(decorator: Decorator, scale: string, levels: number[], label: string): Marking {
  const { type, lineStyle = 'solid', lineWeight = type === 'line' ? 1.5 : 0 } = decorator;
  const color = validColor(decorator.color) ?? 'var(--muted)';
  const [line, wash, ink, halo] = [
    paint(color),
    paint(color, 0.11),
    blend(color, 'var(--text)')(0.4),
    paint('var(--surface)'),
  ];
  const rem = remPixels();

  /** Runs `draw` with the levels' places, unless they are out of view. */
  function within(plot: uPlot, draw: (top: number, bottom: number) => void): void {
    const { min = 0, max = 0 } = plot.scales[scale] ?? {};
    if (Math.max(...levels) < min || Math.min(...levels) > max) return;
    const places = levels.map((level) => plot.valToPos(clamp(level, min, max), scale, true));
    plot.ctx.save();
    draw(Math.min(...places), Math.max(...places));
    plot.ctx.restore();
  }

  return {
    scale,
    levels,
    drawShape: (plot) =>
      within(plot, (top, bottom) => {
        const { ctx: canvas, bbox } = plot;
        canvas.fillStyle = wash;
        canvas.fillRect(bbox.left, top, bbox.width, bottom - top);
        if (lineWeight === 0) return;
        canvas.strokeStyle = line;
        canvas.lineWidth = lineWeight * uPlot.pxRatio;
        canvas.setLineDash(DASHES[lineStyle].map((length) => length * canvas.lineWidth));
        for (const y of new Set([top, bottom])) canvas.stroke(new Path2D(`M${bbox.left} ${y}h${bbox.width}`));
      }),
    drawLabel: (plot) =>
      within(plot, (top) => {
        const { ctx: canvas, bbox } = plot;
        const margin = rem * 0.25 * uPlot.pxRatio;
        const isAbove = type === 'line' && top - bbox.top > margin * 3;
        const place = [label, bbox.left + margin * 1.5, isAbove ? top - margin / 2 : top + margin] as const;
        canvas.font = font(uPlot.pxRatio);
        canvas.textAlign = 'left';
        canvas.textBaseline = isAbove ? 'bottom' : 'top';
        canvas.strokeStyle = halo;
        canvas.lineWidth = margin * 0.75;
        canvas.lineJoin = 'round';
        canvas.strokeText(...place);
        canvas.fillStyle = ink;
        canvas.fillText(...place);
      }),
  };
}
