import type { ReactElement } from 'react';
import {
  DEVICE_COLUMNS,
  type DeviceListConfig,
  STATE_COLUMNS,
  type StateTableConfig,
} from '../../../protocol/dashboards/blocks.ts';
import { USUAL_DEVICE_COLUMNS, usualStateColumns } from '../../../protocol/dashboards/usual-columns.ts';
import { useList } from '../catalog.ts';
import { type Bound, binder } from '../fields/bound.ts';
import {
  AttributeField,
  AttributesField,
  DevicesField,
  likelySelected,
  QueryField,
} from '../fields/device-fields.tsx';
import { More, named, type Option, Row, SelectField, TextField } from '../fields/fields.tsx';
import { DurationField } from '../fields/time-fields.tsx';
import { ASCENDING, asTheyAre, ColumnsField, DESCENDING, GLOB_HINT } from './list-parts.tsx';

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
