import type { ReactElement } from 'react';
import {
  type Button,
  type Control,
  GRID_STEP,
  GRID_WIDTH,
  type InputConfig,
} from '../../../protocol/dashboards/blocks.ts';
import { Problem } from '../../parts/notices.tsx';
import { newPartId } from '../block-kinds.tsx';
import { useList } from '../catalog.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { DevicesField, SourceFields } from '../fields/device-fields.tsx';
import {
  CheckField,
  ColorField,
  More,
  NumberField,
  NumericField,
  type Option,
  Row,
  SelectField,
  TextField,
} from '../fields/fields.tsx';
import { ListField } from '../fields/list-field.tsx';

type Of<Type extends Control['type']> = Bound<Extract<Control, { type: Type }>>;
type Field = Extract<Control, { type: 'range' | 'toggle' | 'text' | 'select' }>;

const TYPES: Option<Control['type']>[] = [
  ['range', 'Slider'],
  ['toggle', 'Switch'],
  ['text', 'Text'],
  ['select', 'List'],
  ['button', 'Button'],
  ['help', 'Help text'],
];

export function InputForm(config: Bound<InputConfig>): ReactElement {
  const at = binder(config);
  const { controls = [], defaultMode } = config.value;
  const names = controls.flatMap((control) => (isField(control) && control.templateId) || []);
  const freeName = (count = 1): string =>
    names.includes(`value${count}`) ? freeName(count + 1) : `value${count}`;
  return (
    <>
      <ListField
        title="Controls"
        noun="control"
        create={(): Control => ({ id: newPartId(), type: 'range', templateId: freeName() })}
        labelOf={({ label, type }) => label || TYPES.find(([each]) => each === type)?.[1]}
        {...at('controls')}
      >
        {(control) => {
          const { id, type, label, grid, templateId = freeName() } = control.value;
          return (
            <>
              <Row>
                <SelectField
                  label="Kind"
                  options={TYPES}
                  value={type}
                  onChange={(kind) => control.onChange({ id, type: kind, label, grid, templateId })}
                />
                {type !== 'help' && <TextField label="Label" {...binder(control)('label')} />}
              </Row>
              <ControlFields names={names} {...control} />
              <More title="Colour and place">
                <ColorField {...binder(control)('color')} />
                <PlaceFields {...binder(control)('grid')} />
              </More>
            </>
          );
        }}
      </ListField>
      <CheckField
        label="Starts unlocked"
        value={defaultMode === 'unlocked'}
        onChange={(isUnlocked) => at('defaultMode').onChange(isUnlocked ? 'unlocked' : undefined)}
      />
    </>
  );
}

function isField(control: Control): control is Field {
  return control.type !== 'button' && control.type !== 'help';
}

function ControlFields({ value, onChange, names }: Bound<Control> & { names: string[] }): ReactElement {
  if (value.type === 'button') return <ButtonFields {...{ value, onChange, names }} />;
  if (value.type === 'help')
    return <TextField label="Text" hint="Markdown" rows={3} {...binder({ value, onChange })('help')} />;
  const at = binder<Field>({ value, onChange });
  return (
    <>
      <TextField label="Name in payloads" isCode {...at('templateId')} />
      {value.type === 'range' && <RangeFields {...{ value, onChange }} />}
      {value.type === 'toggle' && (
        <CheckField label="Starts on" {...binder({ value, onChange })('defaultValue')} />
      )}
      {value.type === 'text' && (
        <TextField label="Starts as" {...binder({ value, onChange })('defaultValue')} />
      )}
      {value.type === 'select' && <OptionsField {...{ value, onChange }} />}
      <More title="Show what a device reports">
        <SourceFields value={value.defaultQuery ?? {}} onChange={at('defaultQuery').onChange} />
      </More>
    </>
  );
}

function RangeFields(range: Of<'range'>): ReactElement {
  const at = binder(range);
  return (
    <>
      <Row>
        <NumericField label="Minimum" placeholder="0" {...at('min')} />
        <NumericField label="Maximum" placeholder="100" {...at('max')} />
      </Row>
      <Row>
        <NumericField label="Step" placeholder="1" {...at('step')} />
        <NumericField label="Starts at" {...at('defaultValue')} />
      </Row>
    </>
  );
}

function OptionsField(select: Of<'select'>): ReactElement {
  return (
    <ListField
      title="Options"
      noun="option"
      create={(): { value: string; label?: string } => ({ value: '' })}
      labelOf={({ label, value }) => label || value}
      {...binder(select)('options')}
    >
      {(option) => (
        <Row>
          <TextField
            label="Value"
            value={option.value.value}
            onChange={(value = '') => option.onChange({ ...option.value, value })}
          />
          <TextField label="Shown as" {...binder(option)('label')} />
        </Row>
      )}
    </ListField>
  );
}

function ButtonFields({ names, ...button }: Bound<Button> & { names: string[] }): ReactElement {
  const at = binder(button);
  const { action = button.value.workflowId ? 'workflow' : 'command' } = button.value;
  const example = `{${(names.length > 0 ? names : ['speed']).map((name) => `"${name}": {{${name}}}`).join(', ')} }`;
  return (
    <>
      <SelectField
        label="Action"
        options={[
          ['command', 'Send a command'],
          ['workflow', 'Start a workflow'],
        ]}
        value={action}
        onChange={at('action').onChange}
      />
      {action === 'workflow' ? (
        <WorkflowField {...button} />
      ) : (
        <>
          <DevicesField {...button} />
          <TextField label="Command" {...at('commandName')} />
        </>
      )}
      <TextField
        label="Payload"
        rows={3}
        isCode
        placeholder={example}
        hint="JSON, with each control as {{name}}"
        {...at('payload')}
      />
    </>
  );
}

function WorkflowField({ value, onChange }: Bound<Button>): ReactElement {
  const { value: flows = [], error } = useList('flows');
  const options = flows.flatMap(({ id, name, triggers = [] }) =>
    triggers
      .filter(({ type }) => type === 'virtualButton')
      .map(
        ({ key, meta }): Option<string> => [
          `${id}/${meta?.uiId ?? key}`,
          meta?.label ? `${name}: ${meta.label}` : name,
        ],
      ),
  );
  return (
    <>
      <Problem error={error} />
      <SelectField
        label="Virtual button"
        options={[[undefined, 'Choose…'], ...options]}
        value={value.workflowId ? `${value.workflowId}/${value.buttonId}` : undefined}
        onChange={(chosen) => {
          const [workflowId, buttonId] = chosen?.split(/\/(.*)/) ?? [];
          onChange({ ...value, workflowId, buttonId });
        }}
      />
    </>
  );
}

function PlaceFields({ value, onChange }: Bound<Control['grid']>): ReactElement {
  const field = (key: 'x' | 'y' | 'w' | 'h', label: string): ReactElement | undefined =>
    value && (
      <NumberField
        label={label}
        min={0}
        step={GRID_STEP}
        value={value[key]}
        onChange={(cells = 0) => onChange({ ...value, [key]: cells })}
      />
    );
  return (
    <>
      <CheckField
        label="Place it by hand"
        hint={`On a grid that is ${GRID_WIDTH} wide`}
        value={value !== undefined}
        onChange={(isPlaced) => onChange(isPlaced ? { x: 0, y: 0, w: GRID_WIDTH, h: 1 } : undefined)}
      />
      {value && (
        <Row>
          {field('x', 'Left')}
          {field('y', 'Top')}
          {field('w', 'Wide')}
          {field('h', 'High')}
        </Row>
      )}
    </>
  );
}
