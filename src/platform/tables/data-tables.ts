import type { RowActivity } from '../activity.ts';
import { AtomicSets } from '../base/atomic-sets/atomic-sets.ts';
import type { ItemSet } from '../base/atomic-sets/item-set.ts';
import type { Cause } from '../base/cause.ts';
import type { Home } from '../base/home.ts';
import type { Part } from '../base/part.ts';
import { found } from '../base/replies.ts';
import type { Exports, StartExport } from '../exports/exports.ts';
import type { PlatformBase } from '../platform-base.ts';
import { type Cells, completed, givenCells } from './cells.ts';
import { type DataTable, type Row, type StoredRow, toRow } from './data-table.ts';
import { type BulkInsert, insertRow, insertRows, updateRow } from './row-edits.ts';
import { type TableExport, tableExportKind } from './row-export.ts';
import {
  compileSelector,
  DEFAULT_LIMIT,
  MAX_LIMIT,
  pageOfRows,
  type RowPage,
  type RowQuery,
  requireWhole,
} from './row-query.ts';
import { TableDefinitions } from './table-definitions.ts';

/** Without an action, the row was already as it should be. */
interface RowOutcome {
  action?: 'insert' | 'update';
  newRow: Row;
  oldRow?: Row;
}

type Rows = ItemSet<StoredRow>;

/** Whatever a caller got wrong, such as a query, a cell or a taken value, is a 400 `Refusal`. */
export class DataTables implements Part {
  readonly definitions: TableDefinitions;
  readonly startExport: StartExport<TableExport>;
  readonly counters = {
    dataTableCount: async (applicationId: string): Promise<number> =>
      (await this.definitions.records.all(applicationId)).length,
  };
  private readonly rows: AtomicSets<StoredRow>;

  constructor(private readonly platform: PlatformBase & { exports: Exports }) {
    const { live, exports } = platform;
    this.rows = new AtomicSets(live, { collection: 'platformrows', label: 'Data table', cacheMegabytes: 48 });
    this.definitions = new TableDefinitions(live, this.rows);
    this.startExport = exports.register(tableExportKind(this.definitions, this.rows));
  }

  find(applicationId: string, id: string): Promise<DataTable | undefined> {
    return this.definitions.records.find(applicationId, id);
  }

  /** A 404 `Refusal` if there is none. */
  get(applicationId: string, id: string): Promise<DataTable> {
    return this.definitions.records.get(applicationId, id);
  }

  async row(table: DataTable, id: string): Promise<Row> {
    return toRow(table, await this.rows.read(table.id, (rows) => found(rows.get(id), 'Row')));
  }

  query(table: DataTable, query: RowQuery): Promise<RowPage> {
    return pageOfRows(table, query, () => this.rows.read(table.id, (rows) => rows.all()));
  }

  /** `values` is by column name. Each is converted to its column's type, and unknown names are ignored. */
  insert(table: DataTable, values: unknown, cause: Cause): Promise<Row> {
    return this.changeRow(table, cause, (rows) => inserted(table, rows, givenCells(table, values)));
  }

  /** Changes that row, or the first match by id. A 404 `Refusal` if there is none. */
  update(
    table: DataTable,
    target: { id: string } | { query: unknown },
    values: unknown,
    cause: Cause,
  ): Promise<Row> {
    return this.changeRow(table, cause, async (rows) => {
      const cells = givenCells(table, values);
      const row = 'id' in target ? rows.get(target.id) : await firstMatch(table, rows, target.query);
      return updated(table, rows, found(row, 'Row'), cells);
    });
  }

  /** Changes the first match, or else inserts. No other change comes between the search and the write. */
  upsert(table: DataTable, query: unknown, values: unknown, cause: Cause): Promise<Row> {
    return this.changeRow(table, cause, async (rows) => {
      const cells = givenCells(table, values);
      const row = await firstMatch(table, rows, query);
      return row ? updated(table, rows, row, cells) : inserted(table, rows, cells);
    });
  }

  /** Keeps the good rows, and skips the others. */
  async insertMany(
    table: DataTable,
    all: unknown[],
    cause: Cause,
  ): Promise<Partial<BulkInsert> & { count: number }> {
    const { createdAt, rowIds, errors } = await this.rows.change(table.id, (rows) =>
      insertRows(table, rows, all),
    );
    const [count, errorCount] = [rowIds.length, errors.length];
    if (all.length > 0)
      await this.announce(table, cause, [{ action: 'bulkInsert', count, errorCount, rowIds }]);
    return { createdAt, count, rowIds, errors: errorCount > 0 ? errors : undefined };
  }

  async remove(table: DataTable, id: string, cause: Cause): Promise<void> {
    await this.removeRows(table, cause, async (rows) => [found(rows.get(id), 'Row')]);
  }

  /** Removes the first matches by id, and resolves to their number. */
  async removeMatches(
    table: DataTable,
    { query, limit = DEFAULT_LIMIT }: RowQuery,
    cause: Cause,
  ): Promise<number> {
    requireWhole('limit', limit, MAX_LIMIT);
    const select = compileSelector(table, { query });
    return this.removeRows(table, cause, async (rows) => (await select(rows.all())).slice(0, limit));
  }

  /** Announces nothing. */
  truncate(table: DataTable): Promise<void> {
    const removeAll = (rows: Rows): void => {
      for (const { id } of rows.all()) rows.remove(id);
    };
    return this.rows.change(table.id, removeAll, { erases: true });
  }

  clearApplication({ applicationId }: Home): Promise<void> {
    return this.definitions.clear(applicationId);
  }

  resumeJobs(): Promise<void> {
    return this.definitions.removals.resume();
  }

  /** A repeat of `cause.id` has the first outcome, and announces it again. */
  private async changeRow(
    table: DataTable,
    cause: Cause,
    edit: (rows: Rows) => RowOutcome | Promise<RowOutcome>,
  ): Promise<Row> {
    const { action, ...versions } = await this.rows.change(table.id, edit, { onceId: cause.id });
    if (action) await this.announce(table, cause, [{ action, ...versions }]);
    return versions.newRow;
  }

  private async removeRows(
    table: DataTable,
    cause: Cause,
    choose: (rows: Rows) => Promise<StoredRow[]>,
  ): Promise<number> {
    const removed = await this.rows.change(table.id, async (rows) => {
      const chosen = await choose(rows);
      for (const { id } of chosen) rows.remove(id);
      return chosen;
    });
    await this.announce(
      table,
      cause,
      removed.map((row) => ({ action: 'delete', oldRow: toRow(table, row) })),
    );
    return removed.length;
  }

  private async announce(
    { home, id }: DataTable,
    cause: Cause,
    changes: RowActivity['change'][],
  ): Promise<void> {
    if (changes.length === 0) return;
    await this.platform.activity.rows.announce(
      changes.map((change) => ({ home, cause, dataTableId: id, change })),
    );
  }
}

async function firstMatch(table: DataTable, rows: Rows, query: unknown): Promise<StoredRow | undefined> {
  return (await compileSelector(table, { query })(rows.all()))[0];
}

function inserted(table: DataTable, rows: Rows, cells: Cells): RowOutcome {
  return { action: 'insert', newRow: toRow(table, insertRow(rows, completed(table, cells))) };
}

function updated(table: DataTable, rows: Rows, before: StoredRow, cells: Cells): RowOutcome {
  const after = updateRow(rows, before, cells);
  const newRow = toRow(table, after);
  return after === before ? { newRow } : { action: 'update', newRow, oldRow: toRow(table, before) };
}
