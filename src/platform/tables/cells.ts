import { isJsonObject } from '../../protocol/json.ts';
import { Refusal } from '../../support/refusal.ts';
import { convertValues } from '../state/values.ts';
import { type Cell, type Column, type ColumnFields, type DataTable, TABLE_LIMITS } from './data-table.ts';

/** What a write says of some columns. */
export type Cells = Map<Column, Cell>;

/** The cells that `values` names, each in its column's type. */
export function givenCells({ columns }: DataTable, values: unknown): Cells {
  if (!isJsonObject(values)) throw new Refusal(400, 'A row must be an object');
  const given = columns.filter(({ name }) => Object.hasOwn(values, name) && values[name] !== undefined);
  return new Map(given.map((column) => [column, toCell(column, values[column.name])]));
}

/** With the columns that a new row does not name. */
export function completed({ columns }: DataTable, given: Cells): Cells {
  const omitted = (column: Column): Cell => {
    if (column.constraint === 'optional') return column.defaultValue ?? null;
    throw new Refusal(400, `${column.name}: a value is required`);
  };
  return new Map(
    columns.map((column) => [column, given.has(column) ? (given.get(column) ?? null) : omitted(column)]),
  );
}

/** Converts as device state is converted. */
export function toCell({ name, dataType, constraint }: ColumnFields, value: unknown): Cell {
  const invalid = (problem: string): Refusal => new Refusal(400, `${name}: ${problem}`);
  if (value === null) {
    if (constraint === 'optional') return null;
    throw invalid('must not be null');
  }
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean') {
    throw invalid(`must be a ${dataType}`);
  }
  const { cell } = convertValues({ cell: value }, [{ name: 'cell', dataType }]);
  if (cell !== undefined) return cell as Cell;
  throw invalid(
    dataType === 'string' ? `is limited to ${TABLE_LIMITS.rowKilobytes} KB` : `must be a ${dataType}`,
  );
}
