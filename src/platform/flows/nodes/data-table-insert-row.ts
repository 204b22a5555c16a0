import { nodeType } from '../run/node-type.ts';
import { resultWriter } from '../run/results.ts';
import { cellsField, rowFields, tableField } from './parts/tables.ts';

export const dataTableInsertRowNode = nodeType(rowFields, (config) => {
  const table = tableField(config);
  const cells = cellsField(config);
  const write = resultWriter(config);
  return {
    async run(visit) {
      const { tables } = visit.services;
      write(visit, await visit.act(async (cause) => tables.insert(await table(visit), cells(visit), cause)));
    },
  };
});
