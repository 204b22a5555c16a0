import type { ReactElement } from 'react';
import { NoData } from '../../parts/notices.tsx';
import { Scroller } from '../../parts/scroller.tsx';
import { Age } from '../../parts/times.tsx';
import { clamp, numberFormat, toNumber } from '../../text/numbers.ts';
import { renderNumber, renderText } from '../../text/templates.ts';
import type { BlockProps } from '../block-props.ts';
import { tinted } from '../colors.ts';
import { readingsOf, showsLastValues, withUnit } from '../segments.ts';
import { axisFor } from './axis.ts';
import './bar.css';

export function Bar({ config, data, ctx }: BlockProps<'bar'>): ReactElement {
  const bars = readingsOf(config.segments, data.segments, ctx).map((reading, key) => ({
    ...reading,
    key,
    value: toNumber(reading.value),
  }));
  const values = bars.flatMap(({ value }) => value ?? []);
  if (values.length === 0) return <NoData />;

  const format = numberFormat(config.xAxisFormat);
  const { min, max, ticks } = axisFor(
    values,
    renderNumber(config.xAxisMin, ctx),
    renderNumber(config.xAxisMax, ctx),
  );
  const percent = (value: number): number => clamp((value - min) / (max - min), 0, 1) * 100;

  return (
    <Scroller className="bars">
      <ul>
        {bars.map(({ key, label, color, value, unit, time }) => (
          <li key={key} style={tinted(color)}>
            <span className="bar-label" title={label}>
              {label}
            </span>
            <span className="bar-track">
              <span
                style={{
                  left: `${percent(Math.min(value ?? 0, 0))}%`,
                  right: `${100 - percent(Math.max(value ?? 0, 0))}%`,
                }}
              />
            </span>
            <span className="bar-value">
              {value === undefined ? '–' : withUnit(format(value), unit)}
              {showsLastValues(config) && <Age time={time} />}
            </span>
          </li>
        ))}
      </ul>
      <div className="bar-axis hint">
        <div aria-hidden="true">
          {ticks.map((tick) => (
            <span key={tick} style={{ left: `${percent(tick)}%` }}>
              {format(tick)}
            </span>
          ))}
        </div>
        {config.xAxisLabel && <p>{renderText(config.xAxisLabel, { ctx })}</p>}
      </div>
    </Scroller>
  );
}
