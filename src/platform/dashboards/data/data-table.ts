import type { BlockData } from '../../../protocol/dashboards/block-data.ts';
import type { Column, DataTableConfig } from '../../../protocol/dashboards/blocks.ts';
import type { Json } from '../../../protocol/json.ts';
import { Refusal } from '../../../support/refusal.ts';
import { memberOf } from '../../../templates/values.ts';
import { InvalidQuery } from '../../base/query-values.ts';
import { fillNumber, fillText } from '../context/fill.ts';
import { fillQuery } from './selectors.ts';
import { MAX_ROWS, type Source } from './source.ts';
import { onlyUsed, usedPaths } from './used-paths.ts';

export async function readDataTable(
  config: DataTableConfig,
  { platform: { tables }, home, ctx }: Source,
): Promise<BlockData['data-table']> {
  if (!config.dataTableId) throw new Refusal(400, 'No data table is chosen');
  const table = await tables.get(home.applicationId, config.dataTableId);
  const count = (source?: string): number | undefined => {
    const number = fillNumber(source, { ctx });
    return number === undefined ? undefined : Math.max(0, Math.floor(number));
  };
  const [limit = Infinity, offset = 0] = [count(config.defaultLimit), count(config.defaultOffset)];
  const page = await tables
    .query(table, {
      query: fillQuery(config.query, ctx),
      sortColumn: fillText(config.defaultSortColumn, { ctx }) || undefined,
      sortDirection: fillText(config.defaultSortDirection, { ctx }).toLowerCase() === 'desc' ? 'desc' : 'asc',
      limit: Math.min(limit, MAX_ROWS),
      offset,
    })
    .catch(withoutColumnNames);
  const columns: Column[] = config.columns?.length
    ? config.columns
    : table.columns.map(({ name }) => ({ type: name }));
  const paths = usedPaths(config.columns);
  const rows = page.items.map((row) => ({
    key: row.id,
    cells: columns.map(({ type }) =>
      type === 'createdAt' || type === 'updatedAt'
        ? Date.parse(row[type])
        : ((memberOf(row, type) as Json) ?? null),
    ),
    variables: onlyUsed({ row }, paths),
  }));
  return { columns, rows, isTruncated: Math.min(limit, page.totalCount - offset) > MAX_ROWS };
}

/** The API's refusal of an unknown sort column lists all that there are, and a guest would read it. */
function withoutColumnNames(error: unknown): never {
  if (error instanceof InvalidQuery || !(error instanceof Refusal && error.status === 400)) throw error;
  throw new Refusal(400, error.message.replace(/; it has .*/s, ''));
}
