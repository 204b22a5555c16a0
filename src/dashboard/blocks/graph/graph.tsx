import { type ReactElement, useEffect, useMemo, useState } from 'react';
import type { GraphData } from '../../../protocol/dashboards/block-data.ts';
import { now } from '../../api/clock.ts';
import { isLive } from '../../live/use-live-data.ts';
import { SECOND } from '../../parts/durations.ts';
import { NoData } from '../../parts/notices.tsx';
import { formatTime } from '../../parts/times.tsx';
import { numberFormat } from '../../text/numbers.ts';
import type { BlockProps } from '../block-props.ts';
import { tinted } from '../colors.ts';
import { lookOf, withUnit } from '../segments.ts';
import { Plot } from './plot.tsx';
import { axisOf, heights, tabulate, usualStep, valueAt } from './series.ts';
import './graph.css';

const USUAL_BARS = 50;

export function Graph({ config, data, ctx, name }: BlockProps<'graph'>): ReactElement {
  const [hidden, setHidden] = useState<ReadonlySet<number>>(new Set());
  const table = useMemo(() => tabulate(config.segments ?? [], data, ctx), [config, data, ctx]);
  const drawn = useMemo(() => heights(config, table, hidden), [config, table, hidden]);
  const step = useMemo(() => data.resolution ?? usualStep(table.times), [data, table]);
  // Bars fill their periods, so every value is drawn in the middle of its own.
  const barMs = (config.segments?.some(({ graphType }) => graphType === 'bar') && data.resolution) || 0;
  const times = useMemo(() => table.times.map((time) => time + barMs / 2), [table, barMs]);
  const present = usePresent(isLive(data));
  const { start, end } = present === undefined ? wholePeriods(data, barMs) : windowUntil(now(), data);
  const period = Number.isFinite(step) ? step : (end - start) / USUAL_BARS;
  if ((table.times.at(-1) ?? -Infinity) + (data.resolution ?? 0) < start) {
    return <NoData>{present === undefined ? 'No data in this period' : 'Waiting for data'}</NoData>;
  }

  const series = (config.segments ?? []).map((segment, index) => {
    const look = lookOf(segment, index, data.segments[index], ctx);
    const format = numberFormat(axisOf(config, segment.yAxisId).format);
    const textAt = (at: number): string => {
      const value = valueAt(table.columns[index] ?? [], at);
      return value === undefined ? '–' : withUnit(format(value), look.unit);
    };
    return { ...look, index, textAt };
  });

  return (
    <>
      <Plot
        {...{ name, config, ctx, times, start, end, period }}
        heights={drawn}
        describe={(at) => (
          <>
            <p className="hint">{formatTime(table.times[at] as number)}</p>
            {series
              .filter(({ index }) => !hidden.has(index))
              .map(({ index, label, color, textAt }) => (
                <p key={index} style={tinted(color)}>
                  <span className="swatch" />
                  <span>{label}</span> <strong>{textAt(at)}</strong>
                </p>
              ))}
          </>
        )}
      />
      {!config.hideLegend && (
        <div className="legend">
          {series.map(({ index, label, color, textAt }) => (
            <button
              key={index}
              type="button"
              style={tinted(color)}
              aria-pressed={!hidden.has(index)}
              onClick={() => setHidden(toggled(hidden, index))}
            >
              <span className="swatch" />
              <span>{label}</span> <strong>{textAt(Infinity)}</strong>
            </button>
          ))}
        </div>
      )}
    </>
  );
}

type Span = Pick<GraphData, 'start' | 'end'>;

function windowUntil(time: number, { start, end }: Span): Span {
  return { start: time - (end - start), end: time };
}

function wholePeriods({ start, end }: Span, periodMs: number): Span {
  if (periodMs === 0) return { start, end };
  return { start: start - (start % periodMs), end: Math.ceil(end / periodMs) * periodMs };
}

/** The time, each second, so that a live graph moves on while its devices are silent. */
function usePresent(isRunning: boolean): number | undefined {
  const [present, setPresent] = useState(now);
  useEffect(() => {
    if (!isRunning) return;
    const timer = setInterval(() => setPresent(now()), SECOND);
    return () => clearInterval(timer);
  }, [isRunning]);
  return isRunning ? present : undefined;
}

function toggled(indexes: ReadonlySet<number>, index: number): Set<number> {
  const result = new Set(indexes);
  if (!result.delete(index)) result.add(index);
  return result;
}
