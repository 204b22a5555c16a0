import uPlot from 'uplot';
import type { YAxis } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../parts/durations.ts';
import { numberFormat } from '../../text/numbers.ts';
import { renderNumber, renderText } from '../../text/templates.ts';
import { paint } from '../colors.ts';
import { remPixels } from '../grid.ts';

const DATE = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric' });
const MINUTES = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });
const SECONDS = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 30, 90, 180, 365, 3650].map((count) => count * DAY),
].sort((a, b) => a - b);
/** Without uPlot's steps of 2.5, which an axis' format would round to wrong labels. */
const VALUE_STEPS = Array.from({ length: 44 }, (_, index) => index - 12).flatMap((exponent) =>
  [1, 2, 5].map((digit) => Number(`${digit}e${exponent}`)),
);
/** About the width of a digit on an axis. */
const CHARACTER_REM = 0.43;
const TICK = new Intl.NumberFormat('en', { maximumSignificantDigits: 8 });

/** `ratio` is for drawing on the canvas directly. uPlot applies it to its own text. */
export function font(ratio = 1): string {
  return `${Math.round(remPixels() * 0.7 * ratio)}px ${getComputedStyle(document.body).fontFamily}`;
}

export function scaleKey({ id }: YAxis): string {
  return `y ${id}`;
}

export function timeAxis(): uPlot.Axis {
  const rem = remPixels();
  return {
    ...look(),
    grid: { show: false },
    size: rem * 1.45,
    space: rem * 5.5,
    incrs: TIME_STEPS,
    values: (plot, times, _axis, _space, step) =>
      times.map((time) => {
        const isMidnight = new Date(time).setHours(0, 0, 0, 0) === time;
        const text = (step < MINUTE ? SECONDS : step >= DAY || isMidnight ? DATE : MINUTES).format(time);
        const x = plot.valToPos(time, 'x', true) / uPlot.pxRatio;
        const isCutOff = Math.min(x, plot.width - x) < (text.length * rem * CHARACTER_REM) / 2;
        return isCutOff ? null : text;
      }),
  };
}

export function valueAxis(axis: YAxis, hasGrid: boolean, ctx: JsonObject): uPlot.Axis {
  const rem = remPixels();
  const format = axis.format ? numberFormat(axis.format) : TICK.format;
  return {
    ...look(),
    scale: scaleKey(axis),
    show: axis.position !== 'hidden',
    side: axis.position === 'right' ? 1 : 3,
    grid: { show: hasGrid, stroke: paint('var(--line)', axis.scale === 'log' ? 0.5 : 0.9), width: 1 },
    label: renderText(axis.label, { ctx }) || undefined,
    labelFont: font(),
    labelSize: rem,
    ...(axis.scale !== 'log' && { incrs: VALUE_STEPS }),
    space: axis.scale === 'log' ? rem : rem * 2,
    // uPlot takes any other scale than the linear one for a logarithmic one, and would drop its labels.
    ...(axis.scale === 'sqrt' && { filter: (_plot, values) => values }),
    values: (_plot, values) => values.map((value) => (value === null ? null : format(value))),
    size: (_plot, labels) =>
      rem * (0.6 + CHARACTER_REM * Math.max(1, ...(labels ?? []).map((label) => label?.length ?? 0))),
  };
}

/** `included` are kept in view along with the data, unless the axis has ends of its own. */
export function valueScale(axis: YAxis, included: number[], ctx: JsonObject): uPlot.Scale {
  const isLog = axis.scale === 'log';
  const fits = (value: number | undefined | null): value is number =>
    typeof value === 'number' && (!isLog || value > 0);
  const [givenMin, givenMax] = [axis.min, axis.max]
    .map((end) => renderNumber(end, ctx))
    .map((end) => (fits(end) ? end : undefined));
  const range: uPlot.Range.Function = (_plot, dataMin, dataMax) => {
    const values = [dataMin, dataMax, givenMin, givenMax, ...included].filter(fits);
    const [low, high] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [1, 10];
    const [min, max] = isLog ? uPlot.rangeLog(low, high, 10, false) : uPlot.rangeNum(low, high, 0.1, true);
    const ends: [number, number] = [givenMin ?? (min as number), givenMax ?? (max as number)];
    return ends[0] < ends[1] ? ends : [ends[0], ends[0] + 1];
  };
  if (axis.scale !== 'sqrt') return { range, distr: isLog ? 3 : 1 };
  return {
    range,
    distr: 100,
    fwd: (value) => Math.sign(value) * Math.sqrt(Math.abs(value)),
    bwd: (value) => Math.sign(value) * value ** 2,
  };
}

function look(): uPlot.Axis {
  return { stroke: paint('var(--muted)'), font: font(), ticks: { show: false }, gap: remPixels() * 0.4 };
}
