import { type ReactElement, use } from 'react';
import type { Selector, TagSelector } from '../../../protocol/dashboards/blocks.ts';
import type { ContextVariable } from '../../../protocol/dashboards/dashboard.ts';
import { Catalog, type Device, useList } from '../catalog.ts';
import type { Bound } from './bound.ts';
import { type Choice, ComboField } from './combo-field.tsx';
import { type Labelled, type Option, SelectField, TextField } from './fields.tsx';

type DeviceChoice = Choice & { deviceId?: string; tag?: TagSelector };
type Source = Selector & { attribute?: string };

interface DevicesProps<Value> extends Partial<Labelled>, Bound<Value> {
  only?: 'devices' | 'tags';
}

/** Devices by name, by tag and by variable, in one list. */
export function DevicesField<Value extends Selector>(props: DevicesProps<Value>): ReactElement {
  const { label = 'Devices', hint, value, onChange, only } = props;
  const { variables, applicationId } = use(Catalog);
  const { value: devices, error } = useList('devices');
  const all = devices && deviceChoices(devices, variables);
  const nameOf = (id: string): string =>
    all?.find(({ key }) => key === id)?.label ?? (all && !id.includes('{{') ? 'Deleted device' : id);
  const chosen: DeviceChoice[] = [
    ...(value.deviceIds ?? []).map((deviceId) => ({ key: deviceId, label: nameOf(deviceId), deviceId })),
    ...(value.deviceTags ?? []).map(ofTag),
  ];
  const orNone = <Item,>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);
  return (
    <ComboField
      {...{ label, hint, chosen }}
      error={applicationId ? error : 'Choose an application first'}
      choices={all?.filter(({ tag }) => only !== (tag ? 'devices' : 'tags'))}
      placeholder={`Search ${only ?? 'devices and tags'}`}
      onChange={(changed) =>
        onChange({
          ...value,
          deviceIds: orNone(changed.flatMap(({ deviceId }) => deviceId ?? [])),
          deviceTags: orNone(changed.flatMap(({ tag }) => tag ?? [])),
        })
      }
    />
  );
}

export function QueryField({
  label = 'Device query',
  ...rest
}: Partial<Labelled> & Bound<string | undefined> & { placeholder?: string }): ReactElement {
  return (
    <TextField label={label} rows={2} isCode placeholder='{"name": {"$startsWith": "Pump"}}' {...rest} />
  );
}

/** Devices and one of their attributes, which is the first that fits until another is chosen. */
export function SourceFields<Value extends Source>({
  value,
  onChange,
  types,
}: Bound<Value> & { types?: string[] }): ReactElement {
  const attributesOf = useAttributes();
  return (
    <>
      <DevicesField
        value={value}
        onChange={(changed) => {
          const [first] = [...attributesOf(changed, types ?? ['number']), ...attributesOf(changed, types)];
          onChange({ ...changed, attribute: changed.attribute ?? first?.[0] });
        }}
      />
      <AttributeField
        of={value}
        types={types}
        value={value.attribute}
        onChange={(attribute) => onChange({ ...value, attribute })}
      />
    </>
  );
}

interface AttributeProps extends Partial<Labelled> {
  /** Without it, those of all devices are offered. */
  of?: Selector;
  types?: string[];
}

export function AttributeField({
  label = 'Attribute',
  of,
  types,
  ...bound
}: AttributeProps & Bound<string | undefined>): ReactElement {
  return (
    <SelectField label={label} {...bound} options={[[undefined, 'Choose…'], ...useAttributes()(of, types)]} />
  );
}

export function AttributesField(props: AttributeProps & Bound<string[] | null | undefined>): ReactElement {
  const { label = 'Attributes', hint, of, value, onChange } = props;
  return (
    <ComboField
      {...{ label, hint }}
      placeholder="Search attributes"
      chosen={(value ?? []).map((key) => ({ key, label: key }))}
      choices={useAttributes()(of).map(([key, label]) => ({ key, label }))}
      onChange={(chosen) => onChange(chosen.length > 0 ? chosen.map(({ key }) => key) : undefined)}
    />
  );
}

function useAttributes(): (selector: Selector | undefined, types?: string[]) => Option<string>[] {
  const { variables } = use(Catalog);
  const { value: devices = [] } = useList('devices');
  return (selector, types) => {
    const declared = likelySelected(devices, selector).flatMap(({ attributes }) => attributes);
    const names = declared
      .filter(({ dataType }) => types?.includes(dataType) ?? dataType !== 'blob')
      .map(({ name }) => name);
    const ofVariables = variables.filter(({ type }) => type === 'deviceAttribute');
    return [
      ...[...new Set(names)].map((name): Option<string> => [name, name]),
      ...ofVariables.map(({ name }): Option<string> => [`{{ctx.${name}}}`, `${name} (variable)`]),
    ];
  };
}

/** All of them where only the server can tell. */
export function likelySelected(devices: Device[], selector: Selector = {}): Device[] {
  const { deviceIds = [], deviceTags = [], query } = selector;
  const isOpen = query || /\{\{|fromCtx/.test(JSON.stringify([deviceIds, deviceTags]));
  if (isOpen || deviceIds.length + deviceTags.length === 0) return devices;
  const hasTag = ({ tags }: Device, { key, value }: TagSelector): boolean =>
    tags.some((tag) => tag.key === (key || tag.key) && tag.value === (value || tag.value));
  return devices.filter(
    (device) => deviceIds.includes(device.id) || deviceTags.some((tag) => hasTag(device, tag)),
  );
}

function deviceChoices(devices: Device[], variables: ContextVariable[]): DeviceChoice[] {
  const ofVariables = variables.flatMap(({ name, type }): DeviceChoice[] => {
    const deviceId = `{{ctx.${name}}}`;
    if (type === 'deviceId') return [{ key: deviceId, label: `${name} (variable)`, deviceId }];
    return type === 'deviceTag' ? [ofTag({ fromCtx: name })] : [];
  });
  const tags = devices
    .flatMap((device) => device.tags)
    .flatMap(({ key, value }) => [ofTag({ key, value }), ofTag({ key })]);
  return [
    ...ofVariables,
    ...devices.map(({ id, name }) => ({ key: id, label: name, kind: 'Device', deviceId: id })),
    ...[...new Map(tags.map((tag) => [tag.key, tag])).values()].sort((a, b) =>
      a.label.localeCompare(b.label),
    ),
  ];
}

function ofTag(tag: TagSelector): DeviceChoice {
  const { key, value, fromCtx } = tag;
  const label = fromCtx ? `${fromCtx} (variable)` : `${key || 'any key'}: ${value || 'any value'}`;
  return { key: JSON.stringify([key, value, fromCtx]), label, kind: 'Tag', tag };
}
