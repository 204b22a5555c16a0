import type { ReactElement } from 'react';
import type { DataTableConfig } from '../../../protocol/dashboards/blocks.ts';
import { Problem } from '../../parts/notices.tsx';
import { useList } from '../catalog.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { QueryField } from '../fields/device-fields.tsx';
import { More, type Option, Row, SelectField, TextField } from '../fields/fields.tsx';
import { ASCENDING, asTheyAre, ColumnsField, DESCENDING } from './list-parts.tsx';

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
