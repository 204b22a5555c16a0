import * as z from 'zod';
import { direction } from '../../base/lists.ts';
import * as field from '../run/fields.ts';
import { nodeType } from '../run/node-type.ts';
import { resultWriter } from '../run/results.ts';
import { countQuery, requireQuery } from './parts/queries.ts';
import { tableField } from './parts/tables.ts';

const shape = {
  dataTableIdTemplate: field.source,
  queryTemplate: field.source,
  limitTemplate: field.source,
  offsetTemplate: field.source,
  sortColumnTemplate: field.source,
  sortDirectionTemplate: field.source,
  resultPath: field.source,
};
const rows = z.coerce.number().int().min(0);

export const dataTableQueryNode = nodeType(shape, (config) => {
  const table = tableField(config);
  const query = field.query(config, 'queryTemplate');
  const limit = field.checked(config, 'limitTemplate', rows.max(10_000));
  const offset = field.checked(config, 'offsetTemplate', rows);
  const sortColumn = field.checked(config, 'sortColumnTemplate', z.string());
  const sortDirection = field.checked(config, 'sortDirectionTemplate', direction);
  const write = resultWriter(config);

  return {
    async run(visit) {
      countQuery(visit);
      const outcome = await visit.read(async () => {
        const { items, count, totalCount } = await visit.services.tables.query(await table(visit), {
          query: config.queryTemplate && requireQuery(query(visit)),
          limit: limit(visit),
          offset: offset(visit),
          sortColumn: sortColumn(visit),
          sortDirection: sortDirection(visit),
        });
        return { items, count, totalCount };
      });
      write(visit, outcome);
    },
  };
});
