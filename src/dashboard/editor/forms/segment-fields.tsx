import type { ReactElement, ReactNode } from 'react';
import {
  type Aggregation,
  type Condition,
  type Duration,
  type PlainAggregation,
  type Segment,
  SHAPES,
} from '../../../protocol/dashboards/blocks.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { QueryField, SourceFields } from '../fields/device-fields.tsx';
import {
  CheckField,
  ColorField,
  More,
  named,
  type Option,
  Row,
  SelectField,
  TextField,
} from '../fields/fields.tsx';
import { ListField } from '../fields/list-field.tsx';
import { DurationField } from '../fields/time-fields.tsx';

interface Timed {
  realTime?: boolean;
  duration?: Duration;
}

const AGGREGATIONS: Option<PlainAggregation | 'TIMEATVALUE'>[] = [
  ['MEAN', 'Mean'],
  ['MEDIAN', 'Median'],
  ['MIN', 'Minimum'],
  ['MAX', 'Maximum'],
  ['SUM', 'Sum'],
  ['COUNT', 'Count'],
  ['FIRST', 'First'],
  ['LAST', 'Last'],
  ['STD_DEV', 'Standard deviation'],
  ['TIMEATVALUE', 'Time at a value'],
  ['NONE', 'None, for one device'],
];

export function isAggregated({ realTime, duration }: Timed): boolean {
  return !realTime && Boolean(duration);
}

export function LiveField(bound: Bound<boolean | undefined>): ReactElement {
  return <CheckField label="Live" hint="Shows each report as it arrives" {...bound} />;
}

export function TimingFields<Config extends Timed>(config: Bound<Config>): ReactElement {
  const at = binder<Timed>(config);
  return (
    <>
      <LiveField {...at('realTime')} />
      {!config.value.realTime && <DurationField {...at('duration')} />}
    </>
  );
}

interface SegmentProps<Each> extends Bound<Each> {
  hasAggregation: boolean;
  /** Its label and colour. */
  hasLook?: boolean;
  more?: ReactNode;
  /** Follows its devices and attribute. */
  children?: ReactNode;
}

export function SegmentFields<Each extends Segment>({
  hasAggregation,
  hasLook,
  more,
  children,
  ...segment
}: SegmentProps<Each>): ReactElement {
  const at = binder<Segment>(segment);
  return (
    <>
      <SourceFields {...segment} />
      {children}
      {hasAggregation && <AggregationFields {...at('aggregation')} />}
      {hasLook && (
        <Row>
          <TextField label="Label" placeholder={segment.value.attribute} {...at('label')} />
          <ColorField {...at('color')} />
        </Row>
      )}
      <More>
        {more}
        <TextField label="Expression" placeholder="{{value}} * 1.8 + 32" isCode {...at('expression')} />
        <QueryField hint="Adds the devices that match it" {...at('query')} />
      </More>
    </>
  );
}

/** The next one starts with the same devices, as it mostly differs in its attribute. */
export function nextSegment(segments: Segment[] = []): Segment {
  const { deviceIds, deviceTags, query, attribute } = segments.at(-1) ?? {};
  return { deviceIds, deviceTags, query, attribute };
}

export function segmentLabel({ label, attribute }: Segment): string | undefined {
  return label || attribute;
}

function AggregationFields({ value, onChange }: Bound<Aggregation | undefined>): ReactElement {
  const atValue = (wanted = ''): Aggregation => {
    const isLiteral =
      /^(true|false)$/.test(wanted) ||
      (wanted !== '' && String(Number(wanted)) === wanted && Number.isFinite(Number(wanted)));
    return { type: 'TIMEATVALUE', options: { value: isLiteral ? JSON.parse(wanted) : wanted } };
  };
  return (
    <Row>
      <SelectField
        label="Aggregation"
        options={AGGREGATIONS}
        value={typeof value === 'object' ? value.type : value}
        onChange={(type) => onChange(type === 'TIMEATVALUE' ? atValue('true') : type)}
      />
      {typeof value === 'object' && value.type === 'TIMEATVALUE' && (
        <TextField
          label="Value"
          value={String(value.options.value)}
          onChange={(text) => onChange(atValue(text))}
        />
      )}
    </Row>
  );
}

export function ConditionsField({
  operand,
  ...conditions
}: Bound<Condition[] | undefined> & { operand: string }): ReactElement {
  return (
    <ListField
      title="Conditions"
      noun="condition"
      hint="The first that is true decides the colour and label."
      create={(): Condition => ({ condition: `{{${operand}}} > 0`, color: '#c8372d' })}
      labelOf={({ condition }) => condition}
      {...conditions}
    >
      {(condition) => (
        <>
          <TextField label="Condition" isCode {...binder(condition)('condition')} />
          <ConditionLook operand={operand} {...condition} />
        </>
      )}
    </ListField>
  );
}

export function ConditionLook({
  operand,
  ...condition
}: Bound<Condition | undefined> & { operand: string }): ReactElement {
  const at = binder(condition);
  return (
    <>
      <TextField label="Label" hint={`Markdown, in which {{${operand}}} is the value`} {...at('label')} />
      <Row>
        <SelectField label="Shape" options={named(SHAPES)} {...at('shape')} />
        <ColorField {...at('color')} />
      </Row>
    </>
  );
}
