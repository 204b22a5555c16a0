import { Refusal } from '../../support/refusal.ts';
import type { Cause } from '../base/cause.ts';
import type { Part } from '../base/part.ts';
import type { Exports } from '../exports/exports.ts';
import type { PlatformBase } from '../platform-base.ts';
import type { DataTable, Row } from './data-table.ts';
import type { RowPage, RowQuery } from './row-query.ts';

const UNFINISHED = new Refusal(501, 'Data tables are not implemented');

/** Whatever a caller got wrong, such as a query, a cell or a taken value, is a 400 `Refusal`. */
export class DataTables implements Part {
  readonly counters = {};

  constructor(readonly platform: PlatformBase & { exports: Exports }) {}

  find(_applicationId: string, _id: string): Promise<DataTable | undefined> {
    return Promise.reject(UNFINISHED);
  }

  /** A 404 `Refusal` if there is none. */
  get(_applicationId: string, _id: string): Promise<DataTable> {
    return Promise.reject(UNFINISHED);
  }

  query(_table: DataTable, _query: RowQuery): Promise<RowPage> {
    return Promise.reject(UNFINISHED);
  }

  /** `values` is by column name. Each is converted to its column's type, and unknown names are ignored. */
  insert(_table: DataTable, _values: unknown, _cause: Cause): Promise<Row> {
    return Promise.reject(UNFINISHED);
  }

  /** Changes that row, or the first match by id. A 404 `Refusal` if there is none. */
  update(
    _table: DataTable,
    _target: { id: string } | { query: unknown },
    _values: unknown,
    _cause: Cause,
  ): Promise<Row> {
    return Promise.reject(UNFINISHED);
  }

  /** Changes the first match, or else inserts. */
  upsert(_table: DataTable, _query: unknown, _values: unknown, _cause: Cause): Promise<Row> {
    return Promise.reject(UNFINISHED);
  }
}
