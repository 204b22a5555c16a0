import type { Row } from './data-table.ts';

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
