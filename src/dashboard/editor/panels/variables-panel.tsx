import type { ReactElement } from 'react';
import type { ContextVariable, Dashboard } from '../../../protocol/dashboards/dashboard.ts';
import { Problem } from '../../parts/notices.tsx';
import { Catalog } from '../catalog.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { AttributeField, AttributesField, DevicesField, QueryField } from '../fields/device-fields.tsx';
import {
  CheckField,
  More,
  NumberField,
  NumericField,
  type Option,
  Row,
  SelectField,
  TextField,
} from '../fields/fields.tsx';
import { ListField } from '../fields/list-field.tsx';
import { ApplicationField } from './application-field.tsx';

type Type = ContextVariable['type'];
type Of<Each extends Type> = Bound<Extract<ContextVariable, { type: Each }>>;

const TYPES: Option<Type>[] = [
  ['deviceId', 'Device'],
  ['deviceTag', 'Tag'],
  ['deviceAttribute', 'Attribute'],
  ['number', 'Number'],
  ['string', 'Text'],
];
const EMPTY = { deviceId: '', deviceTag: {}, deviceAttribute: '', number: 0, string: '' };

interface Props extends Bound<ContextVariable[]> {
  dashboard: Dashboard;
  /** For a new variable. */
  applicationId: string | undefined;
  error: Error | undefined;
}

export function VariablesPanel({ dashboard, applicationId, error, value, onChange }: Props): ReactElement {
  const freeName = (name = 'device', next = 2): string =>
    value.some((each) => each.name === name) ? freeName(`device${next}`, next + 1) : name;
  return (
    <>
      <ListField
        title="Context variables"
        noun="variable"
        hint="Viewers set them at the top of the page, so that one dashboard serves many devices. Blocks' lists offer them, and templates have them as {{ctx.name}}."
        create={(): ContextVariable => ({
          name: freeName(),
          type: 'deviceId',
          defaultValue: '',
          applicationId,
        })}
        labelOf={({ name }) => name}
        value={value}
        onChange={(variables = []) => onChange(variables)}
      >
        {(variable) => (
          <Catalog value={{ applicationId: variable.value.applicationId, variables: [] }}>
            <VariableFields dashboard={dashboard} {...variable} />
          </Catalog>
        )}
      </ListField>
      <Problem error={error && describeVariableFault(error.message, value)} />
    </>
  );
}

export function describeVariableFault(message: string, variables: ContextVariable[]): string {
  const [, index, fault = ''] = /^contextConfiguration\[(\d+)\]\.(.*)/s.exec(message) ?? [];
  const variable = variables[Number(index)];
  if (!variable) return message;
  return `The variable “${variable.name}”: ${fault.startsWith('defaultValue') ? 'choose its default' : fault}`;
}

function VariableFields({
  dashboard,
  value,
  onChange,
}: Bound<ContextVariable> & { dashboard: Dashboard }): ReactElement {
  const at = binder({ value, onChange });
  const { name, type, applicationId } = value;
  const retype = (chosen: Type): void =>
    onChange({ name, applicationId, type: chosen, defaultValue: EMPTY[chosen] } as ContextVariable);
  return (
    <>
      <Row>
        <TextField label="Name" isCode value={name} onChange={(text = '') => at('name').onChange(text)} />
        <SelectField label="Kind" options={TYPES} value={type} onChange={retype} />
      </Row>
      {!dashboard.applicationId && type.startsWith('device') && (
        <ApplicationField ownerId={dashboard.ownerId} {...at('applicationId')} />
      )}
      <DefaultField {...{ value, onChange }} />
      <CheckField
        label="Limit its values"
        hint="Guests can only set a variable that has limits"
        {...at('validationEnabled')}
      />
      {value.validationEnabled && <RuleFields {...{ value, onChange }} />}
    </>
  );
}

function DefaultField({ value: variable, onChange }: Bound<ContextVariable>): ReactElement {
  const set = (defaultValue: unknown = EMPTY[variable.type]): void =>
    onChange({ ...variable, defaultValue } as ContextVariable);
  switch (variable.type) {
    case 'deviceId': {
      const deviceIds = variable.defaultValue ? [variable.defaultValue] : [];
      return (
        <DevicesField
          label="Default"
          only="devices"
          value={{ deviceIds }}
          onChange={(chosen) => set(chosen.deviceIds?.at(-1))}
        />
      );
    }
    case 'deviceTag': {
      const deviceTags = Object.keys(variable.defaultValue).length > 0 ? [variable.defaultValue] : [];
      return (
        <DevicesField
          label="Default"
          only="tags"
          value={{ deviceTags }}
          onChange={(chosen) => set(chosen.deviceTags?.at(-1))}
        />
      );
    }
    case 'deviceAttribute':
      return <AttributeField label="Default" value={variable.defaultValue || undefined} onChange={set} />;
    case 'number':
      return (
        <NumericField
          label="Default"
          value={variable.defaultValue}
          onChange={(number) => set(number ?? '')}
        />
      );
    case 'string':
      return <TextField label="Default" value={variable.defaultValue} onChange={set} />;
  }
}

function RuleFields({ value, onChange }: Bound<ContextVariable>): ReactElement {
  switch (value.type) {
    case 'deviceId':
      return <DeviceRules {...{ value, onChange }} />;
    case 'deviceTag': {
      const { value: rules = {}, onChange: setRules } = binder({ value, onChange })('validationConfig');
      return <DevicesField label="Allowed tags" only="tags" value={rules} onChange={setRules} />;
    }
    case 'deviceAttribute': {
      const at = binder(binder({ value, onChange })('validationConfig'));
      return <AttributesField label="Allowed attributes" {...at('attributes')} />;
    }
    case 'number': {
      const at = binder(binder({ value, onChange })('validationConfig'));
      return (
        <Row>
          <NumberField label="Minimum" {...at('min')} />
          <NumberField label="Maximum" {...at('max')} />
        </Row>
      );
    }
    case 'string': {
      const at = binder(binder({ value, onChange })('validationConfig'));
      return (
        <TextField
          label="Pattern"
          placeholder="^[a-z]+$"
          hint="A regular expression"
          isCode
          {...at('regExp')}
        />
      );
    }
  }
}

function DeviceRules(variable: Of<'deviceId'>): ReactElement {
  const rules = binder(variable)('validationConfig');
  const at = binder(rules);
  return (
    <>
      <DevicesField label="Allowed devices" value={rules.value ?? {}} onChange={rules.onChange} />
      <More>
        <QueryField hint="Also allows the devices that match it; {} allows all" {...at('query')} />
        <CheckField
          label="Give templates the whole device"
          hint="As {{ctx.name.name}} and {{ctx.name.tags}}"
          {...at('includeFullDevice')}
        />
      </More>
    </>
  );
}
