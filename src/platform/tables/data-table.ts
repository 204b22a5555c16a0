import * as z from 'zod';
import { description, identifier, name, scalar } from '../base/fields.ts';
import type { Home } from '../base/home.ts';
import type { Stamps } from '../base/resource-store.ts';

export const TABLE_LIMITS = {
  tables: 100,
  columns: 50,
  rows: 50_000,
  megabytes: 16,
  rowKilobytes: 64,
  rowsPerInsert: 1000,
};
export const BUILT_IN_FIELDS = ['id', 'createdAt', 'updatedAt'];

export const columnFields = z.strictObject({
  name: identifier.refine(
    (text) => !BUILT_IN_FIELDS.includes(text),
    `must not be one of ${BUILT_IN_FIELDS.join(', ')}`,
  ),
  dataType: z.enum(['string', 'number', 'boolean']),
  constraint: z.enum(['unique', 'required', 'optional']),
  defaultValue: scalar.optional(),
});
export type ColumnFields = z.infer<typeof columnFields>;

export const tableFields = z.strictObject({
  name,
  description: description.optional(),
  columns: z.array(columnFields).max(TABLE_LIMITS.columns).optional(),
});
export type TableFields = z.infer<typeof tableFields>;

export interface Column extends ColumnFields {
  /** Cells are stored under it. It is never used again, so a later column of the same name starts empty. */
  key: string;
}

export interface DataTable extends Stamps {
  home: Home;
  name: string;
  description?: string;
  columns: Column[];
  /** How many columns it has ever had, which is the next one's key. */
  columnsMade: number;
}

export type Cell = string | number | boolean | null;

/** A row as callers see it, with a cell for each of the table's columns. */
export type Row = { id: string; createdAt: string; updatedAt: string } & Record<string, Cell>;

/** A null cell is left out. */
export interface StoredRow {
  id: string;
  createdAt: string;
  updatedAt: string;
  /** By column key. */
  cells: Record<string, NonNullable<Cell>>;
}

export function toRow({ columns }: DataTable, { id, createdAt, updatedAt, cells }: StoredRow): Row {
  const named = Object.fromEntries(columns.map((column) => [column.name, cells[column.key] ?? null]));
  return { id, createdAt, updatedAt, ...named };
}
