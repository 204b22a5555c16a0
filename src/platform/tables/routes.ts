import * as z from 'zod';
import { orCli, reads, writes } from '../access/scopes.ts';
import { identifier } from '../base/fields.ts';
import { homeOf } from '../base/home.ts';
import { listQuery, pageOf } from '../base/lists.ts';
import { Presenter } from '../base/replies.ts';
import { resourceRoutes } from '../base/resource-routes.ts';
import { touched } from '../base/resource-store.ts';
import { applicationRoute, type Route } from '../base/route.ts';
import { columnFields, type DataTable, tableFields } from './data-table.ts';
import { rowRoutes } from './row-routes.ts';

const presenter = new Presenter<DataTable>(
  'dataTable',
  'data-tables',
  tableFields,
  ({ home, columnsMade: _made, columns, ...table }) => ({
    ...table,
    applicationId: home.applicationId,
    columns: columns.map(({ key: _key, ...column }) => column),
  }),
);

const COLUMN_CHANGE = {
  path: '/data-tables/{dataTableId}/column',
  changes: 'DataTable',
  reply: presenter.schema,
} as const;

export const tableRoutes: Route[] = [
  ...resourceRoutes({
    scope: 'dataTable',
    audited: 'DataTable',
    presenter,
    rules: { list: orCli(reads('dataTables.get')), get: orCli(reads('dataTable.get')) },
    listQuery: listQuery(['name']),
    postBody: tableFields,
    patchBody: tableFields.omit({ columns: true }).partial(),
    list: async ({ application, query }, { tables }) =>
      pageOf(await tables.definitions.records.all(application.id), query),
    get: ({ application, id }, { tables }) => tables.get(application.id, id),
    create: async ({ application, body }, { tables }) => ({
      item: await tables.definitions.create(homeOf(application), body),
    }),
    patch: ({ application, id, body }, { tables }) =>
      tables.definitions.records.change(application.id, id, (table) => touched({ ...table, ...body })),
    remove: ({ application, id }, { tables }) => tables.definitions.remove(application.id, id),
  }),
  applicationRoute({
    ...COLUMN_CHANGE,
    method: 'POST',
    summary: 'Add a column, which is null in the rows that exist',
    rule: writes('dataTable.addColumn'),
    body: columnFields,
    handle: async ({ application, id, body, request, parent }, { tables }) =>
      presenter.item(await tables.definitions.addColumn(application.id, id, body), request, parent),
  }),
  applicationRoute({
    ...COLUMN_CHANGE,
    method: 'DELETE',
    summary: 'Remove a column, with its cells',
    rule: writes('dataTable.removeColumn'),
    query: z.object({ columnName: identifier }),
    handle: async ({ application, id, query, request, parent }, { tables }) =>
      presenter.item(
        await tables.definitions.removeColumn(application.id, id, query.columnName),
        request,
        parent,
      ),
  }),
  ...rowRoutes,
];
