import { Refusal } from '../../support/refusal.ts';
import { bytesOf } from '../../support/units.ts';
import type { ItemSet } from '../base/atomic-sets/item-set.ts';
import { requireRoom } from '../base/resource-store.ts';
import { iso } from '../base/times.ts';
import { type Cells, completed, givenCells } from './cells.ts';
import { type DataTable, type StoredRow, TABLE_LIMITS } from './data-table.ts';

export interface BulkInsert {
  createdAt: string;
  rowIds: string[];
  /** The rows that were skipped. */
  errors: { index: number; message: string }[];
}

export function insertRow(rows: ItemSet<StoredRow>, cells: Cells, createdAt = iso(Date.now())): StoredRow {
  requireRoom(rows.size, TABLE_LIMITS.rows, 'Row');
  return putRow(rows, { id: rows.nextId(), createdAt, updatedAt: createdAt, cells: {} }, cells);
}

export function insertRows(table: DataTable, rows: ItemSet<StoredRow>, all: unknown[]): BulkInsert {
  const outcome: BulkInsert = { createdAt: iso(Date.now()), rowIds: [], errors: [] };
  for (const [index, values] of all.entries()) {
    try {
      outcome.rowIds.push(insertRow(rows, completed(table, givenCells(table, values)), outcome.createdAt).id);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      outcome.errors.push({ index, message: error.message });
    }
  }
  return outcome;
}

/** Returns `row` itself if it has these cells already. */
export function updateRow(rows: ItemSet<StoredRow>, row: StoredRow, cells: Cells): StoredRow {
  const isSame = [...cells].every(([{ key }, cell]) => cell === (row.cells[key] ?? null));
  return isSame ? row : putRow(rows, { ...row, updatedAt: iso(Date.now()) }, cells);
}

/** Throws, and changes nothing, unless the row keeps the table's constraints and limits. */
function putRow(rows: ItemSet<StoredRow>, base: StoredRow, cells: Cells): StoredRow {
  const row = { ...base, cells: { ...base.cells } };
  for (const [{ name, key, constraint }, cell] of cells) {
    if (cell === null) {
      delete row.cells[key];
      continue;
    }
    const holder = constraint === 'unique' && rows.findBy({ name: key, keyOf: cellAt(key) }, cell);
    if (holder && holder.id !== row.id) {
      throw new Refusal(400, `${name}: must be unique, and row ${holder.id} has this value`);
    }
    row.cells[key] = cell;
  }
  const { rowKilobytes, megabytes } = TABLE_LIMITS;
  const [before, bytes] = [rows.get(row.id), bytesOf(row)];
  if (bytes > rowKilobytes * 1024) throw new Refusal(400, `A row is limited to ${rowKilobytes} KB`);
  if (rows.bytes + bytes - (before ? bytesOf(before) : 0) > megabytes * 2 ** 20) {
    throw new Refusal(400, `Data table limit of ${megabytes} MB is reached`);
  }
  rows.put(row);
  return row;
}

function cellAt(key: string): (row: StoredRow) => StoredRow['cells'][string] | undefined {
  return (row) => row.cells[key];
}
