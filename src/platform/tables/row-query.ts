import { Refusal } from '../../support/refusal.ts';
import { bytesOf } from '../../support/units.ts';
import { filterInSlices } from '../base/filter-in-slices.ts';
import { compileQuery, type QueryField } from '../base/query-language.ts';
import {
  BUILT_IN_FIELDS,
  type Cell,
  type Column,
  type DataTable,
  type Row,
  type StoredRow,
  TABLE_LIMITS,
  toRow,
} from './data-table.ts';

export const DEFAULT_LIMIT = 1000;
export const MAX_LIMIT = 10_000;
const MAX_QUERY_KILOBYTES = 64;

export interface RowQuery {
  /** In the query language, parsed. Without it, every row matches. */
  query?: unknown;
  /** `id` unless given. */
  sortColumn?: string;
  sortDirection?: 'asc' | 'desc';
  /** 1000 unless given. */
  limit?: number;
  offset?: number;
}

export interface RowPage extends Required<Omit<RowQuery, 'query'>> {
  items: Row[];
  count: number;
  totalCount: number;
}

/** Gives the rows that match, in order. */
export type Selector = (rows: StoredRow[]) => Promise<StoredRow[]>;

/** Throws a 400 `Refusal` that names what is wrong, before any row is read. */
export function compileSelector(table: DataTable, { query, sortColumn, sortDirection }: RowQuery): Selector {
  if (bytesOf(query ?? {}) > MAX_QUERY_KILOBYTES * 1024) {
    throw new Refusal(400, `The query is limited to ${MAX_QUERY_KILOBYTES} KB`);
  }
  const matches = compileQuery<StoredRow>(query, {
    id: { text: (row) => row.id },
    createdAt: { date: (row) => row.createdAt },
    updatedAt: { date: (row) => row.updatedAt },
    ...Object.fromEntries(table.columns.map((column) => [column.name, queryFieldOf(column)])),
  });
  const sortKeyOf = sortKeys(table, sortColumn || 'id');
  return async (rows) => {
    const sorted = (await filterInSlices(rows, matches))
      .map((row) => ({ row, key: sortKeyOf(row) }))
      .sort((a, b) => compare(a.key, b.key) || compare(a.row.id, b.row.id))
      .map(({ row }) => row);
    return sortDirection === 'desc' ? sorted.reverse() : sorted;
  };
}

export async function pageOfRows(
  table: DataTable,
  query: RowQuery,
  readRows: () => Promise<StoredRow[]>,
): Promise<RowPage> {
  const { sortColumn, sortDirection = 'asc', limit = DEFAULT_LIMIT, offset = 0 } = query;
  requireWhole('limit', limit, MAX_LIMIT);
  requireWhole('offset', offset);
  const select = compileSelector(table, query);
  const matches = await select(await readRows());
  const page = matches.slice(offset, offset + limit);
  // Storage holds each name once, but an answer repeats it in every row.
  if (page.length * bytesOf(table.columns.map(({ name }) => name)) > TABLE_LIMITS.megabytes * 2 ** 20) {
    throw new Refusal(400, 'limit: with column names this long, ask for fewer rows');
  }
  return {
    items: page.map((row) => toRow(table, row)),
    count: page.length,
    totalCount: matches.length,
    limit,
    offset,
    sortColumn: sortColumn || 'id',
    sortDirection,
  };
}

export function requireWhole(name: string, value: number, max = Number.MAX_SAFE_INTEGER): void {
  if (Number.isInteger(value) && value >= 0 && value <= max) return;
  const range = max < Number.MAX_SAFE_INTEGER ? `from 0 to ${max}` : 'of 0 or more';
  throw new Refusal(400, `${name}: must be a whole number ${range}`);
}

export function requireField({ columns }: DataTable, parameter: string, field: string): void {
  const fields = [...BUILT_IN_FIELDS, ...columns.map(({ name }) => name)];
  if (fields.includes(field)) return;
  throw new Refusal(400, `${parameter}: the table has no column ${field}; it has ${fields.join(', ')}`);
}

function queryFieldOf({ key, dataType }: Column): QueryField<StoredRow> {
  if (dataType === 'number') return { number: ({ cells }) => cells[key] as number | undefined };
  if (dataType === 'boolean') return { boolean: ({ cells }) => cells[key] as boolean | undefined };
  return { text: ({ cells }) => cells[key] as string | undefined };
}

function sortKeys(table: DataTable, field: string): (row: StoredRow) => Cell {
  requireField(table, 'sortColumn', field);
  const column = table.columns.find(({ name }) => name === field);
  if (!column) return (row) => row[field as 'id' | 'createdAt' | 'updatedAt'];
  return ({ cells }) => {
    const cell = cells[column.key] ?? null;
    return typeof cell === 'string' ? cell.toLowerCase() : cell;
  };
}

/** Null comes first. */
function compare(a: Cell, b: Cell): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  return Number(a > b) - Number(a < b);
}
