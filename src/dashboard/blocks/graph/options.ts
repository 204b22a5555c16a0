import type uPlot from 'uplot';
import type { GraphConfig, GraphSegment } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { blend, colorOf, paint } from '../colors.ts';
import { remPixels } from '../grid.ts';
import { scaleKey, timeAxis, valueAxis, valueScale } from './axes.ts';
import { markingsOf } from './decorators.ts';
import { barPath, linePath } from './paths.ts';
import { axisOf } from './series.ts';

/** What changes from one drawing to the next, without a new plot. */
export interface Frame {
  start: number;
  end: number;
  /** The milliseconds that a bar stands for. */
  period: number;
}

/** The segments' indexes in the order of drawing: bars lie under lines, and a stack's top under its base. */
export function drawingOrder(config: GraphConfig): number[] {
  const layer = ({ graphType, yAxisId }: GraphSegment): number =>
    axisOf(config, yAxisId).stacked ? 0 : ['bar', 'area', 'line'].indexOf(graphType ?? 'line') + 1;
  const entries = [...(config.segments ?? []).entries()];
  return entries
    .sort(([a, first], [b, second]) => layer(first) - layer(second) || b - a)
    .map(([index]) => index);
}

export function plotOptions(
  config: GraphConfig,
  ctx: JsonObject,
  frame: () => Frame,
): Omit<uPlot.Options, 'width' | 'height'> {
  const { segments = [] } = config;
  const markings = markingsOf(config, ctx);
  const used = new Set(segments.map(({ yAxisId }) => axisOf(config, yAxisId)));
  const axes = [...new Set([...(config.yAxes ?? []), ...used])].filter(
    (axis) => used.has(axis) || markings.some(({ scale }) => scale === scaleKey(axis)),
  );
  const gridAxis = axes.find(({ position }) => position !== 'hidden');
  const scales = axes.map((axis) => {
    const levels = markings.filter(({ scale }) => scale === scaleKey(axis)).flatMap(({ levels }) => levels);
    const hasBars = segments.some(
      ({ graphType, yAxisId }) => graphType === 'bar' && axisOf(config, yAxisId) === axis,
    );
    return [scaleKey(axis), valueScale(axis, hasBars || axis.stacked ? [0, ...levels] : levels, ctx)];
  });
  const rem = remPixels();
  return {
    ms: 1,
    pxAlign: 0,
    padding: [rem * 0.5, axes.some(({ position }) => position === 'right') ? 0 : rem * 0.5, 0, null],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { size: rem * 0.5 } },
    scales: { x: { time: true, range: () => [frame().start, frame().end] }, ...Object.fromEntries(scales) },
    axes: [timeAxis(), ...axes.map((axis) => valueAxis(axis, axis === gridAxis, ctx))],
    series: [{}, ...drawingOrder(config).map((index) => seriesOptions(config, index, frame))],
    hooks: {
      drawAxes: markings.map(({ drawShape }) => drawShape),
      draw: markings.map(({ drawLabel }) => drawLabel),
    },
  };
}

function seriesOptions(config: GraphConfig, index: number, frame: () => Frame): uPlot.Series {
  const { segments = [] } = config;
  const segment = segments[index] as GraphSegment;
  const { graphType, lineWeight = 2, dotWeight = 0 } = segment;
  const axis = axisOf(config, segment.yAxisId);
  const color = colorOf(segment.color, index);
  const common = { scale: scaleKey(axis), stroke: paint(color) };
  const pixel = remPixels() / 16;
  // Opaque, since each part of a stack is painted from the axis up, over the parts above it.
  const solid = blend('var(--surface)', color);

  if (graphType === 'bar') {
    const placeOf = (bar: GraphSegment): object => {
      const own = axisOf(config, bar.yAxisId);
      return own.stacked ? own : bar;
    };
    const places = [...new Set(segments.filter((each) => each.graphType === 'bar').map(placeOf))];
    const paths = barPath(places.indexOf(placeOf(segment)), places.length, () => frame().period);
    return { ...common, paths, width: 0, fill: solid(0.9), points: { show: false } };
  }
  return {
    ...common,
    paths: linePath(segment),
    width: lineWeight * pixel,
    cap: 'round',
    fill: graphType === 'area' ? (axis.stacked ? solid(0.4) : fading(color)) : undefined,
    points: {
      show: dotWeight > 0,
      size: (dotWeight || 2) * 2 * pixel + 1,
      width: 0,
      fill: common.stroke,
      filter: dotWeight > 0 ? undefined : lonePoints,
    },
  };
}

function fading(color: string): uPlot.Series.Fill {
  const [top, bottom] = [paint(color, 0.3), paint(color, 0.03)];
  return ({ ctx: canvas, bbox }) => {
    const gradient = canvas.createLinearGradient(0, bbox.top || 0, 0, bbox.top + bbox.height || 0);
    gradient.addColorStop(0, top);
    gradient.addColorStop(1, bottom);
    return gradient;
  };
}

/** A point with no neighbour has no line, so it gets a dot even where dots are off. */
function lonePoints(plot: uPlot, index: number): number[] | null {
  const own = Array.from(plot.data[index] ?? [], (value, at) => ({ value, at })).filter(
    ({ value }) => value !== undefined,
  );
  const isEmpty = (place: number): boolean => (own[place]?.value ?? null) === null;
  const lone = own.filter((_, place) => !isEmpty(place) && isEmpty(place - 1) && isEmpty(place + 1));
  return lone.length > 0 ? lone.map(({ at }) => at) : null;
}
