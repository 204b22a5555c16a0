import type { CSSProperties, ReactElement } from 'react';
import type { GaugeConfig } from '../../../protocol/dashboards/blocks.ts';
import type { JsonObject } from '../../../protocol/json.ts';
import { formatNumber } from '../../../templates/number-format.ts';
import { NoData } from '../../parts/notices.tsx';
import { useAge } from '../../parts/times.tsx';
import { Markdown } from '../../text/markdown.tsx';
import { clamp, formatValue, numberFormat, toNumber } from '../../text/numbers.ts';
import { renderNumber } from '../../text/templates.ts';
import type { BlockProps } from '../block-props.ts';
import { tinted, validColor } from '../colors.ts';
import { ConditionMark, firstTrue } from '../conditions.tsx';
import { readingsOf, showsLastValues } from '../segments.ts';
import { DRAWINGS } from './drawings.tsx';
import './gauge.css';

export function Gauge({ config, data, ctx, name }: BlockProps<'gauge'>): ReactElement {
  const { segment = {}, gaugeType = 'number', displayAsPercentage } = config;
  const [reading] = readingsOf([segment], data.segments, ctx);
  const age = useAge(showsLastValues(config) ? reading?.time : undefined);
  if (reading?.value === undefined || reading.value === null) return <NoData />;

  const { value, time } = reading;
  const unit = displayAsPercentage ? undefined : reading.unit;
  const label = unit && !segment.label ? unit : [reading.label, unit].filter(Boolean).join(' · ');
  const variables = { value, time, ctx };
  const condition = firstTrue(config.conditions, variables);
  const min = renderNumber(config.gaugeMin, ctx) ?? 0;
  const max = renderNumber(config.gaugeMax, ctx) ?? 100;
  const number = toNumber(value);
  const share = number === undefined || max === min ? undefined : (number - min) / (max - min);
  const text =
    displayAsPercentage && share !== undefined
      ? `${withPrecision(share * 100, config, ctx)}%`
      : typeof value === 'number'
        ? withPrecision(value, config, ctx)
        : formatValue(value);
  const Drawing = gaugeType === 'number' ? undefined : DRAWINGS[gaugeType];
  const [low, high] = displayAsPercentage ? ['0%', '100%'] : [min, max].map(numberFormat(undefined));
  const style = { ...tinted(validColor(condition?.color) ?? reading.color), '--characters': text.length };

  return (
    <div
      className="gauge"
      data-gauge={gaugeType}
      data-flagged={condition && ''}
      style={style as CSSProperties}
    >
      {Drawing && (
        // biome-ignore lint/a11y/useSemanticElements: a <meter> cannot hold a drawing.
        <div
          className="gauge-drawing"
          role="meter"
          aria-label={name}
          aria-valuemin={min}
          aria-valuemax={max}
          aria-valuenow={clamp(number ?? min, min, max)}
          aria-valuetext={`${text} ${label}`}
        >
          <Drawing share={clamp(share ?? 0, 0, 1)} low={low as string} high={high as string} />
        </div>
      )}
      <div className="gauge-text">
        <p className="gauge-value">{text}</p>
        <p className="gauge-label">{[label, age].filter(Boolean).join(' · ')}</p>
        {condition && (condition.label || condition.shape || condition.imageUrl) && (
          <div className="gauge-condition">
            <ConditionMark condition={condition} variables={variables} />
            <Markdown template={condition.label ?? ''} variables={variables} />
          </div>
        )}
      </div>
    </div>
  );
}

function withPrecision(value: number, { precision, precisionType }: GaugeConfig, ctx: JsonObject): string {
  const given = renderNumber(precision, ctx);
  const digits = clamp(Math.round(given ?? 4), 0, 20);
  if (precisionType === 'floating') return formatNumber(value, `,.${digits}f`);
  // Unless its author asks for that, a meter at 123,456 must not read 123,500.
  const isLarge = given === undefined && Math.abs(value) >= 10 ** digits;
  return formatNumber(value, isLarge ? ',.0f' : `,.${digits}~r`);
}
