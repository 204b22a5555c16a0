import type { ReactElement } from 'react';
import {
  type BarConfig,
  GAUGE_TYPES,
  type GaugeConfig,
  type IndicatorConfig,
  type PieConfig,
} from '../../../protocol/dashboards/blocks.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { CheckField, More, NumericField, named, Row, SelectField, TextField } from '../fields/fields.tsx';
import { ListField } from '../fields/list-field.tsx';
import {
  ConditionLook,
  ConditionsField,
  isAggregated,
  nextSegment,
  SegmentFields,
  segmentLabel,
  TimingFields,
} from './segment-fields.tsx';

export function GaugeForm(config: Bound<GaugeConfig>): ReactElement {
  const at = binder(config);
  const { segment = {}, gaugeType = 'number', displayAsPercentage } = config.value;
  return (
    <>
      <SegmentFields
        hasLook
        hasAggregation={isAggregated(config.value)}
        value={segment}
        onChange={at('segment').onChange}
      >
        <TimingFields {...config} />
      </SegmentFields>
      <SelectField label="Style" options={named(GAUGE_TYPES)} {...at('gaugeType')} />
      {(gaugeType !== 'number' || displayAsPercentage) && (
        <Row>
          <NumericField label="Minimum" placeholder="0" {...at('gaugeMin')} />
          <NumericField label="Maximum" placeholder="100" {...at('gaugeMax')} />
        </Row>
      )}
      <Row>
        <NumericField label="Digits" placeholder="4" {...at('precision')} />
        <SelectField
          label="Counted"
          options={[
            ['significant', 'In all'],
            ['floating', 'After the point'],
          ]}
          {...at('precisionType')}
        />
      </Row>
      <CheckField label="Show as a percentage of the scale" {...at('displayAsPercentage')} />
      <ConditionsField operand="value" {...at('conditions')} />
    </>
  );
}

export function IndicatorForm(config: Bound<IndicatorConfig>): ReactElement {
  const at = binder(config);
  return (
    <>
      <ListField
        title="Values"
        noun="value"
        create={() => nextSegment(config.value.segments)}
        labelOf={({ attribute = '' }, index) => `{{value-${index}}} ${attribute}`}
        {...at('segments')}
      >
        {(segment) => <SegmentFields hasAggregation={isAggregated(config.value)} {...segment} />}
      </ListField>
      <TimingFields {...config} />
      <ConditionsField operand="value-0" {...at('conditions')} />
      <fieldset className="editor-list">
        <legend>Otherwise</legend>
        <section className="editor-form">
          <ConditionLook operand="value-0" {...at('defaultCondition')} />
        </section>
      </fieldset>
    </>
  );
}

export function BarForm(config: Bound<BarConfig>): ReactElement {
  const at = binder(config);
  return (
    <>
      <PartsFields title="Bars" noun="bar" {...config} />
      <More title="Axis">
        <Row>
          <TextField label="Axis label" {...at('xAxisLabel')} />
          <TextField label="Number format" placeholder=",.1f" isCode {...at('xAxisFormat')} />
        </Row>
        <Row>
          <NumericField label="Minimum" {...at('xAxisMin')} />
          <NumericField label="Maximum" {...at('xAxisMax')} />
        </Row>
      </More>
    </>
  );
}

export function PieForm(config: Bound<PieConfig>): ReactElement {
  const at = binder(config);
  return (
    <>
      <PartsFields title="Slices" noun="slice" {...config} />
      <Row>
        <TextField label="Number format" placeholder=",.1f" isCode {...at('valueFormat')} />
        <TextField label="Percent format" placeholder=".0%" isCode {...at('percentFormat')} />
      </Row>
    </>
  );
}

function PartsFields({
  title,
  noun,
  ...config
}: Bound<BarConfig | PieConfig> & { title: string; noun: string }): ReactElement {
  return (
    <>
      <ListField
        {...{ title, noun }}
        create={() => nextSegment(config.value.segments)}
        labelOf={segmentLabel}
        {...binder(config)('segments')}
      >
        {(segment) => <SegmentFields hasLook hasAggregation={isAggregated(config.value)} {...segment} />}
      </ListField>
      <TimingFields {...config} />
    </>
  );
}
