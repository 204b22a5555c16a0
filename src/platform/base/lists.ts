import * as z from 'zod';
import { filterInSlices } from './filter-in-slices.ts';
import { matchesGlob } from './glob.ts';

export interface ListQuery {
  page: number;
  perPage: number;
  sortField: string;
  sortDirection: 'asc' | 'desc';
  filterField?: string;
  filter?: string;
}

export interface Page<Item> extends ListQuery {
  items: Item[];
  count: number;
  totalCount: number;
}

type ListShape = { [Field in keyof ListQuery]-?: z.ZodType<ListQuery[Field]> };
type SortKeys<Item> = Record<string, (item: Item) => string | number>;

export const direction = z
  .string()
  .toLowerCase()
  .pipe(z.enum(['asc', 'desc']));

/** The first filter field is the one that a bare `filter` applies to. */
export function listQuery(
  filters: string[],
  sorts: string[] = [],
  isNewestFirst = false,
): z.ZodObject<ListShape> {
  const sortFields = [...new Set([...filters, ...sorts, 'id', 'creationDate', 'lastUpdated'])];
  return z
    .object({
      page: z.coerce.number().int().min(0).default(0),
      perPage: z.coerce.number().int().min(1).max(1000).default(100),
      sortField: z.enum(sortFields).default(isNewestFirst ? 'creationDate' : 'name'),
      sortDirection: direction.default(isNewestFirst ? 'desc' : 'asc'),
      filterField: z.enum([...filters, '']).optional(),
      filter: z.string().max(255).optional(),
    })
    .overwrite((query) =>
      query.filter ? { ...query, filterField: query.filterField || filters[0] } : query,
    );
}

export function passesFilter(item: object, { filter, filterField }: Partial<ListQuery>): boolean {
  return !filter?.trim() || !filterField || matchesGlob(filter, String(Reflect.get(item, filterField) ?? ''));
}

/** As `pageOf`, for thousands of items, where a costly `filter` or `test` would hold up other requests. */
export async function pageInSlices<Item extends { id: string }>(
  all: Item[],
  query: ListQuery,
  { test = () => true, sortKeys }: { test?: (item: Item) => boolean; sortKeys?: SortKeys<Item> } = {},
): Promise<Page<Item>> {
  const matching = await filterInSlices(all, (item) => test(item) && passesFilter(item, query));
  return { ...pageOf(matching, { ...query, filter: undefined }, sortKeys), filter: query.filter };
}

/** Filters, sorts and pages in memory. */
export function pageOf<Item extends { id: string }>(
  all: Item[],
  query: ListQuery,
  sortKeys: SortKeys<Item> = {},
): Page<Item> {
  const { page, perPage, sortField, sortDirection } = query;
  const keyOf = sortKeys[sortField] ?? ((item) => String(Reflect.get(item, sortField) ?? '').toLowerCase());
  const sorted = all
    .filter((item) => passesFilter(item, query))
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((a, b) => compare(a.key, b.key) || compare(a.item.id, b.item.id))
    .map(({ item }) => item);
  if (sortDirection === 'desc') sorted.reverse();
  return envelope(sorted.slice(page * perPage, (page + 1) * perPage), sorted.length, query);
}

/** Whatever the case, as lists are. */
export function sortedByText<Item>(items: Item[], textOf: (item: Item) => string): Item[] {
  return items
    .map((item) => ({ item, key: textOf(item).toLowerCase() }))
    .sort((a, b) => compare(a.key, b.key))
    .map(({ item }) => item);
}

export function envelope<Item>(items: Item[], totalCount: number, query: ListQuery): Page<Item> {
  const { page, perPage, sortField, sortDirection, filterField, filter } = query;
  return {
    items,
    count: items.length,
    totalCount,
    page,
    perPage,
    sortField,
    sortDirection,
    filterField,
    filter,
  };
}

function compare(a: string | number, b: string | number): number {
  return Number(a > b) - Number(a < b);
}
