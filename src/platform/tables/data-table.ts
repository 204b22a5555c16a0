import * as z from 'zod';
import { description, identifier, name, scalar } from '../base/fields.ts';
import type { Home } from '../base/home.ts';
import type { Stamps } from '../base/resource-store.ts';

export const MAX_COLUMNS = 50;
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
  columns: z.array(columnFields).max(MAX_COLUMNS).optional(),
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
}

export type Cell = string | number | boolean | null;

/** A row as callers see it, with a cell for each of the table's columns. */
export type Row = { id: string; createdAt: string; updatedAt: string } & Record<string, Cell>;
