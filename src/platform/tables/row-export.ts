import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AtomicSets } from '../base/atomic-sets/atomic-sets.ts';
import { csvLine } from '../exports/csv.ts';
import type { ExportKind } from '../exports/exports.ts';
import type { DataTable, StoredRow } from './data-table.ts';
import { compileSelector, type RowQuery } from './row-query.ts';
import type { TableDefinitions } from './table-definitions.ts';

export interface TableExport extends RowQuery {
  dataTableId: string;
  /** As the query was checked against them, so that a column's removal cannot fail the job. */
  columns: DataTable['columns'];
}

export function tableExportKind(
  definitions: TableDefinitions,
  rows: AtomicSets<StoredRow>,
): ExportKind<TableExport> {
  return {
    name: 'dataTable',
    linkDays: 5,
    async file({ dataTableId, columns, ...query }, { applicationId }) {
      const current = await definitions.records.find(applicationId, dataTableId);
      if (!current) return undefined;
      const { offset = 0, limit = Number.POSITIVE_INFINITY } = query;
      const select = compileSelector({ ...current, columns }, query);
      const matches = await select(await rows.read(dataTableId, (items) => items.all()));
      return { extension: 'csv', content: linesOf(current, matches.slice(offset, offset + limit)) };
    },
  };
}

async function* linesOf({ columns }: DataTable, rows: StoredRow[]): AsyncIterable<string> {
  yield csvLine(['id', ...columns.map(({ name }) => name), 'createdAt', 'updatedAt']);
  for (const [index, { id, cells, createdAt, updatedAt }] of rows.entries()) {
    yield csvLine([id, ...columns.map(({ key }) => cells[key]), createdAt, updatedAt]);
    // Awaiting the next line alone gives other requests no turn.
    if (index % 500 === 0) await nextTurn();
  }
}
