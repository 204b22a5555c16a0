import type { ReactElement } from 'react';
import {
  EVENT_COLUMNS,
  EVENT_STATES,
  type EventListConfig,
  type OpenEventsConfig,
} from '../../../protocol/dashboards/blocks.ts';
import { USUAL_EVENT_COLUMNS } from '../../../protocol/dashboards/usual-columns.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { QueryField } from '../fields/device-fields.tsx';
import { CheckField, named, Row, SelectField, TextField } from '../fields/fields.tsx';
import { ASCENDING, ColumnsField, DESCENDING, GLOB_HINT } from './list-parts.tsx';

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
