import type { ReactElement } from 'react';
import {
  type Decorator,
  GRAPH_TYPES,
  type GraphConfig,
  type GraphSegment,
  LINE_TYPES,
  type YAxis,
} from '../../../protocol/dashboards/blocks.ts';
import { newPartId } from '../block-kinds.tsx';
import { type Bound, binder } from '../fields/bound.ts';
import {
  CheckField,
  ColorField,
  NumberField,
  NumericField,
  named,
  type Option,
  Row,
  SelectField,
  TextField,
} from '../fields/fields.tsx';
import { ListField } from '../fields/list-field.tsx';
import { DurationField, ResolutionField } from '../fields/time-fields.tsx';
import { LiveField, nextSegment, SegmentFields, segmentLabel } from './segment-fields.tsx';

const FIRST_AXIS = 'main';

type OnAxes<Value> = Bound<Value> & { axes: Option<string>[] };

export function GraphForm(config: Bound<GraphConfig>): ReactElement {
  const at = binder(config);
  const { realTime, resolution, segments, yAxes = [] } = config.value;
  const axes = yAxes.map((axis, index): Option<string> => [axis.id, axisLabel(axis, index)]);
  return (
    <>
      <ListField
        title="Series"
        noun="series"
        create={() => nextSegment(segments)}
        labelOf={segmentLabel}
        {...at('segments')}
      >
        {(segment) => (
          <SegmentFields
            hasLook
            hasAggregation={!realTime && resolution !== null}
            more={<SeriesLook axes={axes} {...segment} />}
            {...segment}
          />
        )}
      </ListField>
      <LiveField {...at('realTime')} />
      <Row>
        <DurationField isRequired {...at('duration')} />
        {!realTime && <ResolutionField {...at('resolution')} />}
      </Row>
      <CheckField label="Viewers cannot give it a range of its own" {...at('disallowUserSelectedDuration')} />
      <CheckField label="Hide the legend" {...at('hideLegend')} />
      <ListField
        title="Axes"
        noun="axis"
        max={10}
        create={(): YAxis =>
          axes.length === 0 ? { id: FIRST_AXIS } : { id: newPartId(), position: 'right' }
        }
        labelOf={axisLabel}
        {...at('yAxes')}
      >
        {(axis) => <AxisFields {...axis} />}
      </ListField>
      <ListField
        title="Limits"
        noun="limit"
        max={10}
        create={(): Decorator => ({ type: 'line', yAxisId: yAxes[0]?.id ?? FIRST_AXIS, y1: 0 })}
        labelOf={({ label, y1 }) => label || `At ${y1}`}
        value={config.value.decorators}
        // A limit lies on an axis.
        onChange={(decorators) =>
          config.onChange({
            ...config.value,
            decorators,
            yAxes: axes.length > 0 ? yAxes : [{ id: FIRST_AXIS }],
          })
        }
      >
        {(decorator) => <DecoratorFields axes={axes} {...decorator} />}
      </ListField>
    </>
  );
}

function axisLabel({ label }: YAxis, index: number): string {
  return label || `Axis ${index + 1}`;
}

function SeriesLook({ axes, ...segment }: OnAxes<GraphSegment>): ReactElement {
  const at = binder(segment);
  return (
    <>
      <Row>
        <SelectField label="Drawn as" options={named(GRAPH_TYPES)} {...at('graphType')} />
        <SelectField label="Curve" options={named(LINE_TYPES)} {...at('lineType')} />
      </Row>
      <Row>
        <NumberField label="Line width" min={0} max={5} step={1} {...at('lineWeight')} />
        <NumberField label="Dot size" min={0} max={5} step={1} {...at('dotWeight')} />
      </Row>
      {axes.length > 1 && <SelectField label="Axis" options={axes} {...at('yAxisId')} />}
      <CheckField label="Add up over time" {...at('cumulative')} />
      <CheckField label="Break the line where data is missing" {...at('detectDataGaps')} />
    </>
  );
}

function AxisFields(axis: Bound<YAxis>): ReactElement {
  const at = binder(axis);
  return (
    <>
      <Row>
        <TextField label="Label" {...at('label')} />
        <TextField label="Number format" placeholder=",.1f" isCode {...at('format')} />
      </Row>
      <Row>
        <NumericField label="Minimum" {...at('min')} />
        <NumericField label="Maximum" {...at('max')} />
      </Row>
      <Row>
        <SelectField label="Side" options={named(['left', 'right', 'hidden'])} {...at('position')} />
        <SelectField
          label="Scale"
          options={[
            ['linear', 'Linear'],
            ['log', 'Logarithmic'],
            ['sqrt', 'Square root'],
          ]}
          {...at('scale')}
        />
      </Row>
      <CheckField label="Stack its series" {...at('stacked')} />
    </>
  );
}

function DecoratorFields({ axes, ...decorator }: OnAxes<Decorator>): ReactElement {
  const at = binder(decorator);
  return (
    <>
      <Row>
        <SelectField label="Drawn as" options={named(['line', 'area'])} {...at('type')} />
        <SelectField label="Line" options={named(['solid', 'dashed', 'dotted'])} {...at('lineStyle')} />
      </Row>
      <Row>
        <NumericField label="At" value={decorator.value.y1} onChange={(y1) => at('y1').onChange(y1 ?? '')} />
        {decorator.value.type === 'area' && <NumericField label="Up to" {...at('y2')} />}
      </Row>
      <Row>
        <TextField label="Label" {...at('label')} />
        <ColorField {...at('color')} />
      </Row>
      {axes.length > 1 && <SelectField label="Axis" options={axes} {...at('yAxisId')} />}
    </>
  );
}
