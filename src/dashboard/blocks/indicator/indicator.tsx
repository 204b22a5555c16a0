import type { ReactElement } from 'react';
import { NoData } from '../../parts/notices.tsx';
import { Scroller } from '../../parts/scroller.tsx';
import { useAge } from '../../parts/times.tsx';
import { Markdown } from '../../text/markdown.tsx';
import { formatValue } from '../../text/numbers.ts';
import type { Variables } from '../../text/templates.ts';
import type { BlockProps } from '../block-props.ts';
import { tinted, validColor } from '../colors.ts';
import { ConditionMark, firstTrue } from '../conditions.tsx';
import { readingsOf, showsLastValues } from '../segments.ts';
import './indicator.css';

export function Indicator({ config, data, ctx }: BlockProps<'indicator'>): ReactElement {
  const readings = readingsOf(config.segments, data.segments, ctx);
  const times = readings.flatMap(({ time }) => time ?? []);
  const lastUpdated = times.length > 0 ? Math.max(...times) : undefined;
  const age = useAge(showsLastValues(config) ? lastUpdated : undefined);
  const variables: Variables = { ctx, lastUpdated };
  for (const [index, { value, time }] of readings.entries()) {
    variables[`value-${index}`] = value;
    variables[`time-${index}`] = time;
  }
  const met = firstTrue(config.conditions, variables);
  // The default mostly says that all is well, which silence does not show.
  if (!met && readings.length > 0 && lastUpdated === undefined) return <NoData />;
  const condition = met ?? config.defaultCondition ?? {};

  return (
    <div className="indicator" style={tinted(validColor(condition.color) ?? 'var(--control-line)')}>
      <ConditionMark condition={condition} variables={variables} />
      <Scroller>
        {condition.label ? (
          <Markdown template={condition.label} variables={variables} />
        ) : (
          <p>{readings.map(({ value }) => formatValue(value) || '–').join(', ')}</p>
        )}
        {age && <p className="hint">{age}</p>}
      </Scroller>
    </div>
  );
}
