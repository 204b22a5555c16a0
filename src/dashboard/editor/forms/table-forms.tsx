import type { ReactElement, ReactNode } from 'react';
import {
  type Column,
  type DataTableConfig,
  DEVICE_COLUMNS,
  type DeviceListConfig,
  EVENT_COLUMNS,
  EVENT_STATES,
  type EventListConfig,
  type OpenEventsConfig,
  STATE_COLUMNS,
  type StateTableConfig,
} from '../../../protocol/dashboards/blocks.ts';
import {
  USUAL_DEVICE_COLUMNS,
  USUAL_EVENT_COLUMNS,
  usualStateColumns,
} from '../../../protocol/dashboards/usual-columns.ts';
import { Problem } from '../../parts/notices.tsx';
import { useList } from '../catalog.ts';
import { type Bound, binder } from '../fields/bound.ts';
import {
  AttributeField,
  AttributesField,
  DevicesField,
  likelySelected,
  QueryField,
} from '../fields/device-fields.tsx';
import { CheckField, More, named, type Option, Row, SelectField, TextField } from '../fields/fields.tsx';
import { ListField } from '../fields/list-field.tsx';
import { DurationField } from '../fields/time-fields.tsx';

const ASCENDING: Option<'asc'> = ['asc', 'Ascending'];
const DESCENDING: Option<'desc'> = ['desc', 'Descending'];
const GLOB_HINT = '* stands for any text';

export function StateTableForm(config: Bound<StateTableConfig>): ReactElement {
  const at = binder(config);
  const { columns = [], attributes, sortDirection } = config.value;
  const { value: devices = [] } = useList('devices');
  const usual = usualStateColumns(attributes ?? [], likelySelected(devices, config.value));
  return (
    <>
      <DevicesField {...config} />
      {columns.length === 0 && (
        <AttributesField hint="With none, all are shown" of={config.value} {...at('attributes')} />
      )}
      <DurationField {...at('duration')} />
      <ColumnsField
        types={named(STATE_COLUMNS)}
        usual={usual}
        detailOf={({ attribute }) => attribute}
        {...at('columns')}
      >
        {(column) =>
          column.value.type === 'attribute' && (
            <AttributeField of={config.value} {...binder(column)('attribute')} />
          )
        }
      </ColumnsField>
      <More>
        <Row>
          <SelectField
            label="Order"
            options={[
              [0, 'Newest first'],
              [1, 'Ascending'],
              [-1, 'Descending'],
            ]}
            value={sortDirection}
            onChange={(direction) =>
              config.onChange({ sortIndex: 0, ...config.value, sortDirection: direction })
            }
          />
          {Boolean(sortDirection) && (
            <SelectField
              label="By"
              options={Array.from(
                { length: columns.length || usual.length },
                (_, index): Option<number> => [index, `Column ${index + 1}`],
              )}
              {...at('sortIndex')}
            />
          )}
        </Row>
        <QueryField hint="Adds the devices that match it" {...at('query')} />
      </More>
    </>
  );
}

export function DeviceListForm(config: Bound<DeviceListConfig>): ReactElement {
  const at = binder(config);
  const given = config.value.filter;
  const filter = typeof given === 'object' ? given : { searchParam: given };
  const { value: devices = [] } = useList('devices');
  const tagKeys = [...new Set(devices.flatMap(({ tags }) => tags.map(({ key }) => key)))];
  return (
    <>
      <DevicesField
        hint="With none, all are listed"
        value={{ deviceIds: filter.ids, deviceTags: filter.tags }}
        onChange={({ deviceIds, deviceTags }) =>
          at('filter').onChange({ ...filter, ids: deviceIds, tags: deviceTags })
        }
      />
      <TextField
        label="Names like"
        hint={GLOB_HINT}
        value={filter.searchParam}
        onChange={(searchParam) => at('filter').onChange({ ...filter, searchParam })}
      />
      <Row>
        <SelectField
          label="Sort by"
          options={named(['name', 'creationDate', 'lastUpdated'])}
          {...at('sortField')}
        />
        <SelectField label="Order" options={[ASCENDING, DESCENDING]} {...at('sortDirection')} />
      </Row>
      <ColumnsField
        types={named(DEVICE_COLUMNS)}
        usual={USUAL_DEVICE_COLUMNS}
        detailOf={({ source }) => source}
        {...at('columns')}
      >
        {(column) => {
          const source = binder(column)('source');
          if (column.value.type === 'attribute') return <AttributeField {...source} />;
          return (
            column.value.type === 'tag' && (
              <SelectField
                label="Tag"
                options={[[undefined, 'Choose…'], ...asTheyAre(tagKeys)]}
                {...source}
              />
            )
          );
        }}
      </ColumnsField>
      <More>
        <TextField
          label="Link of each name"
          placeholder="/dashboards/…?ctx[device]={{device.id}}"
          isCode
          value={config.value.deviceLinkUrl}
          onChange={(url) =>
            config.onChange({
              ...config.value,
              deviceLinkUrl: url,
              deviceLinkType: url ? 'custom' : undefined,
            })
          }
        />
        <QueryField hint="Lists only the devices that match it" {...at('query')} />
      </More>
    </>
  );
}

export function OpenEventsForm(config: Bound<OpenEventsConfig>): ReactElement {
  const at = binder(config);
  return (
    <>
      <TextField label="Subjects like" hint={GLOB_HINT} {...at('filter')} />
      <QueryField label="Event query" placeholder='{"level": "critical"}' {...at('query')} />
      <CheckField label="Users who may can acknowledge and resolve" {...at('allowUpdates')} />
    </>
  );
}

export function EventListForm(config: Bound<EventListConfig>): ReactElement {
  const at = binder(config);
  return (
    <>
      <OpenEventsForm {...config} />
      <SelectField
        label="State"
        options={named(['all', ...EVENT_STATES])}
        value={config.value.eventState ?? 'all'}
        onChange={at('eventState').onChange}
      />
      <Row>
        <SelectField
          label="Sort by"
          options={named(['creationDate', 'lastUpdated', 'level', 'state', 'subject'])}
          {...at('sortField')}
        />
        <SelectField label="Order" options={[DESCENDING, ASCENDING]} {...at('sortDirection')} />
      </Row>
      <ColumnsField
        types={named(EVENT_COLUMNS)}
        usual={USUAL_EVENT_COLUMNS}
        detailOf={({ selectedTag }) => selectedTag}
        {...at('columns')}
      >
        {(column) =>
          column.value.type === 'tag' && <TextField label="Tag" {...binder(column)('selectedTag')} />
        }
      </ColumnsField>
    </>
  );
}

export function DataTableForm(config: Bound<DataTableConfig>): ReactElement {
  const at = binder(config);
  const { value: tables = [], error } = useList('data-tables');
  const own = tables.find(({ id }) => id === config.value.dataTableId)?.columns ?? [];
  const fields = asTheyAre([...own.map(({ name }) => name), 'id', 'createdAt', 'updatedAt']);
  return (
    <>
      <Problem error={error} />
      <SelectField
        label="Table"
        options={[[undefined, 'Choose…'], ...tables.map(({ id, name }): Option<string> => [id, name])]}
        value={config.value.dataTableId}
        // All else names the former table's columns.
        onChange={(dataTableId) => config.onChange({ dataTableId })}
      />
      <Row>
        <SelectField
          label="Sort by"
          options={[[undefined, 'As added'], ...fields]}
          {...at('defaultSortColumn')}
        />
        <SelectField label="Order" options={[ASCENDING, DESCENDING]} {...at('defaultSortDirection')} />
      </Row>
      <ColumnsField
        types={[...fields, ['$custom', 'Custom']]}
        usual={own.map(({ name }) => ({ type: name }))}
        {...at('columns')}
      />
      <More>
        <QueryField label="Row query" placeholder='{"stock": {"$lt": 5}}' {...at('query')} />
        <Row>
          <TextField label="At most" placeholder="500" {...at('defaultLimit')} />
          <TextField label="Skip the first" placeholder="0" {...at('defaultOffset')} />
        </Row>
      </More>
    </>
  );
}

interface ColumnsProps<Each extends Column> extends Bound<Each[] | undefined> {
  types: Option<Each['type']>[];
  /** Shown in place of none, and taken over with the first change. */
  usual: NoInfer<Each>[];
  detailOf?(column: Each): string | undefined;
  /** What a column of its type needs besides. */
  children?(column: Bound<Each>): ReactNode;
}

function ColumnsField<Each extends Column>({
  types,
  usual,
  detailOf,
  children,
  ...columns
}: ColumnsProps<Each>): ReactElement {
  return (
    <ListField
      title="Columns"
      noun="column"
      create={() => ({ type: types[0]?.[0] }) as Each}
      labelOf={(column) =>
        column.headerTemplate || detailOf?.(column) || types.find(([type]) => type === column.type)?.[1]
      }
      value={columns.value?.length ? columns.value : usual}
      onChange={columns.onChange}
    >
      {(column) => {
        const at = binder<Column>(column);
        return (
          <>
            <SelectField
              label="Shows"
              options={types}
              value={column.value.type}
              onChange={(type) => column.onChange({ type } as Each)}
            />
            {children?.(column)}
            <TextField label="Heading" {...at('headerTemplate')} />
            <TextField
              label="Cell"
              placeholder="{{value}}"
              hint="A Markdown template"
              isCode
              {...at('rowTemplate')}
            />
          </>
        );
      }}
    </ListField>
  );
}

function asTheyAre(names: string[]): Option<string>[] {
  return names.map((name) => [name, name]);
}
