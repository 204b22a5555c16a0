import type { DeviceListConfig, EventListConfig, StateTableConfig } from './blocks.ts';

// What a list shows until its author gives it columns.

type ColumnsOf<Config extends { columns?: unknown }> = NonNullable<Config['columns']>;

const MAX_DECLARED_ATTRIBUTES = 20;

export const USUAL_DEVICE_COLUMNS: ColumnsOf<DeviceListConfig> = [
  { type: 'name' },
  { type: 'connectionStatus' },
];

export const USUAL_EVENT_COLUMNS: ColumnsOf<EventListConfig> = [
  { type: 'level' },
  { type: 'subject' },
  { type: 'state' },
  { type: 'creationDate' },
];

/** Without any `listed`, it takes the attributes that the devices declare. */
export function usualStateColumns(
  listed: string[],
  devices: { attributes: { name: string; dataType: string }[] }[],
): ColumnsOf<StateTableConfig> {
  const declared = devices
    .flatMap(({ attributes }) => attributes)
    .filter(({ dataType }) => dataType !== 'blob');
  const names =
    listed.length > 0
      ? listed
      : [...new Set(declared.map(({ name }) => name))].slice(0, MAX_DECLARED_ATTRIBUTES);
  return [
    { type: 'deviceName' },
    { type: 'timestamp' },
    ...names.map((attribute) => ({ type: 'attribute' as const, attribute })),
  ];
}
