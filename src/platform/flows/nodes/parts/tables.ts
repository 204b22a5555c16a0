import * as z from 'zod';
import type { JsonObject } from '../../../../protocol/json.ts';
import { id } from '../../../base/fields.ts';
import type { DataTable } from '../../../tables/data-table.ts';
import * as field from '../../run/fields.ts';
import { type ConfigOf, entry } from '../../run/node-type.ts';
import { dataMethod, objectField, pairs } from './objects.ts';

export const rowFields = {
  dataTableIdTemplate: field.source,
  dataMethod,
  rowFields: z
    .array(entry({ columnTemplate: field.source, valueTemplate: field.source }))
    .max(100)
    .default([]),
  rowJsonTemplate: field.source,
  rowPayloadPath: field.source,
  resultPath: field.source,
};

export function tableField(config: { dataTableIdTemplate?: string }): field.Field<Promise<DataTable>> {
  const tableId = field.filledAndChecked(config, 'dataTableIdTemplate', id);
  return (visit) => visit.services.tables.get(visit.home.applicationId, tableId(visit));
}

export function cellsField(config: ConfigOf<typeof rowFields>): field.Field<JsonObject> {
  return objectField(config.dataMethod, {
    individualFields: () => pairs(config.rowFields, 'columnTemplate', field.value),
    jsonTemplate: () => field.given(field.json, config, 'rowJsonTemplate'),
    payloadPath: () => field.given(field.reader, config, 'rowPayloadPath'),
  });
}
