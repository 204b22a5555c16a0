import type { ReactElement } from 'react';
import { NoData } from '../../parts/notices.tsx';
import { Scroller } from '../../parts/scroller.tsx';
import { Age } from '../../parts/times.tsx';
import { numberFormat, toNumber } from '../../text/numbers.ts';
import type { BlockProps } from '../block-props.ts';
import { tinted } from '../colors.ts';
import { readingsOf, showsLastValues, withUnit } from '../segments.ts';
import './pie.css';

/** As a share of the ring. It tells slices apart without their colours. */
const GAP = 0.008;

export function Pie({ config, data, ctx }: BlockProps<'pie'>): ReactElement {
  let total = 0;
  const slices = readingsOf(config.segments, data.segments, ctx).map((reading, key) => {
    const value = toNumber(reading.value);
    const size = Math.max(value ?? 0, 0);
    total += size;
    return { ...reading, key, value, size, start: total - size };
  });
  if (slices.every(({ value }) => value === undefined)) return <NoData />;
  const formatValue = numberFormat(config.valueFormat);
  const formatShare = numberFormat(config.percentFormat || '.0%');
  const drawn = slices.filter(({ size }) => size > 0);
  const totalText = formatValue(total);

  return (
    <div className="pie">
      <svg viewBox="-50 -50 100 100" role="img" aria-label={`Total ${totalText}`}>
        {drawn.length === 0 && <circle r={41} style={tinted('var(--sunken)')} />}
        {drawn.map(({ key, label, color, size, start }) => (
          <circle
            key={key}
            r={41}
            pathLength={1}
            strokeDasharray={`${Math.max(size / total - (drawn.length > 1 ? GAP : 0), 0.001)} 2`}
            strokeDashoffset={-start / total}
            style={tinted(color)}
          >
            <title>{label}</title>
          </circle>
        ))}
        <text y={3} fontSize={Math.min(15, 92 / totalText.length)}>
          {totalText}
        </text>
        <text y={14} className="pie-caption">
          Total
        </text>
      </svg>
      <Scroller>
        <ul>
          {slices.map(({ key, label, color, value, size, unit, time }) => (
            <li key={key} style={tinted(color)}>
              <span className="swatch" />
              <span title={label}>{label}</span>
              <strong>
                {value === undefined ? '–' : withUnit(formatValue(value), unit)}
                {showsLastValues(config) && <Age time={time} />}
              </strong>
              <span className="hint">{size > 0 ? formatShare(size / total) : ''}</span>
            </li>
          ))}
        </ul>
      </Scroller>
    </div>
  );
}
