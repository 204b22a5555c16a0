import * as z from 'zod';
import { isJsonObject } from '../../protocol/json.ts';
import type { RateLimit } from '../../storage/rate-limiter.ts';
import { orCli, reads, writes } from '../access/scopes.ts';
import { about, deleted } from '../audit-logs/audit.ts';
import { listParameter, mapOf } from '../base/fields.ts';
import { direction } from '../base/lists.ts';
import { jobReply } from '../base/replies.ts';
import { applicationRoute, type InApplication, type Input, type Route } from '../base/route.ts';
import { recipientFields } from '../exports/deliveries.ts';
import type { Platform } from '../platform.ts';
import { type DataTable, type Row, TABLE_LIMITS } from './data-table.ts';
import { compileSelector, MAX_LIMIT, requireField } from './row-query.ts';

const ROWS = '/data-tables/{dataTableId}/rows';
const ROW = `${ROWS}/{rowId}`;
const EXPORTS: RateLimit = { what: 'exports of a data table', calls: 1, seconds: 300 };

const anyObject = mapOf(z.unknown());
const count = z.coerce.number().int().min(0);
const limit = orBlank(count.max(MAX_LIMIT));
const order = { sortColumn: orBlank(z.string()), sortDirection: orBlank(direction), offset: orBlank(count) };
const pageQuery = z.object({ ...order, limit, includeFields: listParameter(z.string()) });
const oneOrMany = z
  .custom<unknown>(
    (body) => isJsonObject(body) || Array.isArray(body),
    'The body must be a row, or an array of rows',
  )
  .refine(
    (body) => !Array.isArray(body) || body.length <= TABLE_LIMITS.rowsPerInsert,
    `One call is limited to ${TABLE_LIMITS.rowsPerInsert} rows`,
  )
  .meta({ type: ['object', 'array'] });

const rowReply = z.looseObject({ id: z.string(), createdAt: z.string(), updatedAt: z.string() });
const pageReply = z.looseObject({ items: z.array(rowReply.partial()), count: z.int(), totalCount: z.int() });
const bulkReply = z.object({
  createdAt: z.string(),
  count: z.int(),
  rowIds: z.array(z.string()),
  errors: z.array(z.object({ index: z.int(), message: z.string() })).optional(),
});

export const rowRoutes: Route[] = [
  applicationRoute({
    method: 'GET',
    path: ROWS,
    summary: "List a table's rows",
    rule: orCli(reads('dataTableRows.get')),
    query: pageQuery,
    reply: pageReply,
    handle: (input, platform) => readPage(input, undefined, platform),
  }),
  applicationRoute({
    method: 'POST',
    path: `${ROWS}/query`,
    summary: 'List the rows that match the query in the body',
    rule: reads('dataTableRows.query'),
    query: pageQuery,
    body: anyObject.optional(),
    reply: pageReply,
    handle: (input, platform) => readPage(input, input.body, platform),
  }),
  applicationRoute({
    method: 'POST',
    path: ROWS,
    summary: 'Insert a row, or the valid ones of an array',
    rule: writes('dataTableRows.post'),
    changes: 'DataTableRow',
    body: oneOrMany,
    status: 201,
    reply: z.union([rowReply, bulkReply]),
    async handle(input, platform) {
      const [table, { body, caller }] = [await tableOf(input, platform), input];
      if (Array.isArray(body)) return platform.tables.insertMany(table, body, { source: caller.source });
      return asReply(await platform.tables.insert(table, body, { source: caller.source }));
    },
  }),
  applicationRoute({
    method: 'POST',
    path: `${ROWS}/delete`,
    summary: 'Delete the rows that match the query in the body',
    rule: writes('dataTableRows.delete'),
    changes: 'DataTable',
    query: z.object({ limit }),
    body: anyObject,
    reply: z.object({ removed: z.int() }),
    async handle(input, platform) {
      const table = await tableOf(input, platform);
      const query = { ...input.query, query: input.body };
      return about(table, {
        removed: await platform.tables.removeMatches(table, query, { source: input.caller.source }),
      });
    },
  }),
  applicationRoute({
    method: 'POST',
    path: `${ROWS}/truncate`,
    summary: "Delete all of a table's rows",
    rule: writes('dataTableRows.truncate'),
    changes: 'DataTable',
    // So that a query in the body is refused, and not ignored.
    body: z.strictObject({}).optional(),
    async handle(input, platform) {
      const table = await tableOf(input, platform);
      await platform.tables.truncate(table);
      return deleted(table);
    },
  }),
  applicationRoute({
    method: 'POST',
    path: `${ROWS}/export`,
    summary: 'Export rows as CSV',
    rule: reads('dataTableRows.export'),
    body: recipientFields
      .extend({
        query: anyObject.optional(),
        queryOptions: z.strictObject({ ...order, limit: orBlank(count) }).optional(),
      })
      .strict()
      .prefault({}),
    status: 202,
    reply: jobReply,
    isThrottled: true,
    async handle(input, platform) {
      const { application, caller } = input;
      const { query, queryOptions, ...recipient } = input.body;
      const table = await tableOf(input, platform);
      const details = { ...queryOptions, query, dataTableId: table.id, columns: table.columns };
      // Refuses a bad query now, while the caller can still be told.
      compileSelector(table, details);
      return platform.tables.startExport({
        application,
        caller,
        recipient,
        details,
        throttle: [EXPORTS, table.id],
      });
    },
  }),
  applicationRoute({
    method: 'GET',
    path: ROW,
    summary: 'Read a row',
    rule: reads('dataTableRow.get'),
    reply: rowReply,
    handle: async (input, platform) =>
      asReply(await platform.tables.row(await tableOf(input, platform), input.id)),
  }),
  applicationRoute({
    method: 'PATCH',
    path: ROW,
    summary: "Change some of a row's cells",
    rule: writes('dataTableRow.patch'),
    changes: 'DataTableRow',
    body: anyObject,
    reply: rowReply,
    async handle(input, platform) {
      const { id, body, caller } = input;
      return asReply(
        await platform.tables.update(await tableOf(input, platform), { id }, body, { source: caller.source }),
      );
    },
  }),
  applicationRoute({
    method: 'DELETE',
    path: ROW,
    summary: 'Delete a row',
    rule: writes('dataTableRow.delete'),
    changes: 'DataTableRow',
    async handle(input, platform) {
      const { id, caller } = input;
      await platform.tables.remove(await tableOf(input, platform), id, { source: caller.source });
      return deleted({ id });
    },
  }),
];

function tableOf({ application, params }: Input & InApplication, { tables }: Platform): Promise<DataTable> {
  return tables.get(application.id, params.dataTableId ?? '');
}

async function readPage(
  input: Input<z.infer<typeof pageQuery>> & InApplication,
  query: object | undefined,
  platform: Platform,
): Promise<object> {
  const { includeFields: fields = [], ...options } = input.query;
  const table = await tableOf(input, platform);
  for (const field of fields) requireField(table, 'includeFields', field);
  const page = await platform.tables.query(table, { ...options, query });
  const included = new Set(fields);
  const narrow = (row: Row): object =>
    Object.fromEntries(Object.entries(row).filter(([field]) => included.has(field)));
  return {
    ...page,
    items: included.size > 0 ? page.items.map(narrow) : page.items,
    query,
    dataTableId: table.id,
    applicationId: input.application.id,
  };
}

/** Keeps cells called `name` or `_type` from being taken for a resource's own fields. */
function asReply(row: Row): object {
  return about({ id: row.id }, row);
}

/** Losant's clients send an empty parameter for one that is not set. */
function orBlank<Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return z.preprocess((input) => (input === '' ? undefined : input), schema.optional()).optional();
}
