import * as z from 'zod';
import { id } from '../../base/fields.ts';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';
import { resultWriter } from '../run/results.ts';
import { countQuery, requireQuery } from './parts/queries.ts';
import { cellsField, rowFields, tableField } from './parts/tables.ts';

const shape = {
  ...rowFields,
  rowSelectType: z.enum(['id', 'query']).default('id'),
  rowIdTemplate: field.source,
  queryTemplate: field.source,
  upsertCheck: z.boolean().optional(),
};

export const dataTableUpdateRowNode = nodeType(shape, (config) => {
  const table = tableField(config);
  const cells = cellsField(config);
  const rowId = config.rowSelectType === 'id' && field.filledAndChecked(config, 'rowIdTemplate', id);
  const query = rowId ? undefined : field.given(field.query, config, 'queryTemplate');
  const write = resultWriter(config);

  return {
    async run(visit) {
      const { tables } = visit.services;
      if (query) countQuery(visit);
      const outcome = await visit.act(async (cause) => {
        const values = cells(visit);
        if (rowId) return tables.update(await table(visit), { id: rowId(visit) }, values, cause);
        const wanted = requireQuery(query?.(visit));
        return config.upsertCheck
          ? tables.upsert(await table(visit), wanted, values, cause)
          : tables.update(await table(visit), { query: wanted }, values, cause);
      });
      write(visit, outcome);
    },
  };
});
