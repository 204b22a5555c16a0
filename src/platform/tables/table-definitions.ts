import type { Dependencies } from '../../live/dependencies.ts';
import { Refusal } from '../../support/refusal.ts';
import { bytesOf } from '../../support/units.ts';
import type { AtomicSets } from '../base/atomic-sets/atomic-sets.ts';
import type { Home } from '../base/home.ts';
import { Jobs } from '../base/jobs.ts';
import { found } from '../base/replies.ts';
import { newStamps, ResourceStore, requireRoom, touched } from '../base/resource-store.ts';
import { toCell } from './cells.ts';
import {
  type ColumnFields,
  type DataTable,
  type StoredRow,
  TABLE_LIMITS,
  type TableFields,
} from './data-table.ts';

/** Without a column, the whole table. */
interface Removal {
  applicationId: string;
  id: string;
  columnKey?: string;
}

/** Tables and their columns. One write removes either, and a job, stored before it, erases the cells. */
export class TableDefinitions {
  readonly records: ResourceStore<DataTable>;
  readonly removals: Jobs<Removal>;

  constructor(
    live: Dependencies,
    private readonly rows: AtomicSets<StoredRow>,
  ) {
    this.records = new ResourceStore(live.store, 'platformtables', 'Data table', TABLE_LIMITS.tables);
    this.removals = new Jobs(live, 'tableRemoval', (removal) => this.finish(removal));
  }

  create(home: Home, { columns = [], ...fields }: TableFields): Promise<DataTable> {
    const empty: DataTable = { ...fields, ...newStamps(), home, columns: [], columnsMade: 0 };
    return this.records.add(home.applicationId, columns.reduce(withColumn, empty));
  }

  addColumn(applicationId: string, id: string, column: ColumnFields): Promise<DataTable> {
    return this.records.change(applicationId, id, (table) => touched(withColumn(table, column)));
  }

  async removeColumn(applicationId: string, id: string, name: string): Promise<DataTable> {
    const { columns } = await this.records.get(applicationId, id);
    const column = columns.find((each) => each.name === name);
    await this.submit({ applicationId, id, columnKey: found(column, 'Column').key });
    return this.records.get(applicationId, id);
  }

  remove(applicationId: string, id: string): Promise<void> {
    return this.submit({ applicationId, id });
  }

  async clear(applicationId: string): Promise<void> {
    for (const { id } of await this.records.all(applicationId)) await this.rows.remove(id);
    await this.records.clear(applicationId);
  }

  private async submit(removal: Removal): Promise<void> {
    await this.removals.submit(removal, () => this.hide(removal));
  }

  private async hide({ applicationId, id, columnKey }: Removal): Promise<void> {
    if (columnKey === undefined) return this.records.remove(applicationId, id);
    await this.records.change(applicationId, id, (table) => {
      const columns = table.columns.filter(({ key }) => key !== columnKey);
      return columns.length < table.columns.length ? touched({ ...table, columns }) : table;
    });
  }

  private async finish(removal: Removal): Promise<void> {
    const { id, columnKey } = removal;
    try {
      await this.hide(removal);
      await (columnKey === undefined ? this.rows.remove(id) : this.eraseCells(id, columnKey));
    } catch (error) {
      // The column's table has gone meanwhile, and the cells with it.
      if (!(error instanceof Refusal && error.status === 404)) throw error;
    }
  }

  private eraseCells(id: string, columnKey: string): Promise<void> {
    return this.rows.change(
      id,
      (rows) => {
        for (const row of rows.all()) {
          const { [columnKey]: erased, ...cells } = row.cells;
          if (erased !== undefined) rows.put({ ...row, cells });
        }
      },
      { erases: true },
    );
  }
}

function withColumn(table: DataTable, fields: ColumnFields): DataTable {
  const { name, constraint, defaultValue } = fields;
  requireRoom(table.columns.length, TABLE_LIMITS.columns, 'Column');
  if (table.columns.some((column) => column.name === name)) {
    throw new Refusal(400, `The table already has a column ${name}`);
  }
  const column = { ...fields, key: String(table.columnsMade) };
  if (constraint === 'optional' && defaultValue !== undefined) {
    column.defaultValue = toCell({ ...fields, name: `defaultValue of ${name}` }, defaultValue) ?? undefined;
  }
  const columns = [...table.columns, column];
  // Else no row could take them all.
  if (bytesOf(columns.map((each) => each.defaultValue)) > TABLE_LIMITS.rowKilobytes * 1024) {
    throw new Refusal(400, `A table's default values are limited to ${TABLE_LIMITS.rowKilobytes} KB in all`);
  }
  return { ...table, columns, columnsMade: table.columnsMade + 1 };
}
