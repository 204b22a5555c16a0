import uPlot from 'uplot';
import type { GraphSegment } from '../../../protocol/dashboards/blocks.ts';

type Builder = uPlot.Series.PathBuilder;

/** The share of a period that its bars take. */
const BARS_SHARE = 0.78;
const { linear, spline, stepped, bars } = uPlot.paths as Required<uPlot.Series.PathBuilderFactories>;

export function linePath({ lineType = 'monotone' }: GraphSegment): Builder {
  switch (lineType) {
    case 'monotone':
      return spline();
    case 'linear':
      return linear();
    case 'step':
      return stepsHalfway;
    case 'stepBefore':
      return stepped({ align: -1 });
    case 'stepAfter':
      return stepped({ align: 1 });
  }
}

/** Bars around their time, each in one of the `places` that lie side by side. */
export function barPath(place: number, places: number, period: () => number): Builder {
  const width = (): number => (period() * BARS_SHARE) / places;
  return bars({
    disp: {
      x0: {
        unit: 1,
        values(plot) {
          const offset = (place - places / 2) * width();
          return Array.from(plot.data[0], (time) => time + offset);
        },
      },
      size: { unit: 1, values: () => [width()] },
    },
  });
}

/** uPlot steps only at a point, not between two. */
const stepsHalfway: Builder = (plot, index, first, last) => {
  const scale = plot.series[index]?.scale as string;
  const { min = 0, max = 0 } = plot.scales[scale] ?? {};
  const floor = plot.valToPos(Math.min(Math.max(0, min), max), scale, true);
  const runs: [x: number, y: number][][] = [[]];
  for (let at = first; at <= last; at++) {
    const value = plot.data[index]?.[at];
    if (value === null) runs.push([]);
    else if (value !== undefined) {
      runs
        .at(-1)
        ?.push([plot.valToPos(plot.data[0][at] as number, 'x', true), plot.valToPos(value, scale, true)]);
    }
  }
  const [stroke, fill] = [new Path2D(), new Path2D()];
  for (const run of runs) {
    const line = new Path2D();
    for (const [at, [x, y]] of run.entries()) {
      line.lineTo((x + (run[at - 1]?.[0] ?? x)) / 2, y);
      line.lineTo((x + (run[at + 1]?.[0] ?? x)) / 2, y);
    }
    stroke.addPath(line);
    for (const [x] of [...run.slice(-1), ...run.slice(0, 1)]) line.lineTo(x, floor);
    fill.addPath(line);
  }
  return { stroke, fill };
};
