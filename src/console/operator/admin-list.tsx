import { type ReactElement, type ReactNode, useCallback, useRef, useState } from 'react';
import { usePolled } from '../admin.ts';
import { Empty, Loading, Problem } from '../parts/notices.tsx';
import { Pager } from '../parts/pager.tsx';
import { type OperatorCall, useOperatorCall } from './calls.ts';
import { EntryForm } from './entry-form.tsx';

const POLL_MS = 30_000;
const PAGE_SIZE = 50;

export interface ListRequest {
  search: string;
  cursor: string | undefined;
  limit: string;
}

export interface ListPage<Row> {
  rows: Row[];
  cursor?: string;
}

/** One kind of record that the operator keeps. */
export interface AdminListDefinition<Row> {
  title: string;
  hint: string;
  searchLabel: string;
  load(call: OperatorCall, request: ListRequest): Promise<ListPage<Row>>;
  /** Tells the rows apart, for React and for screen readers. */
  nameOf(row: Row): string;
  columns: Record<string, (row: Row) => ReactNode>;
  addLabel: string;
  /** Without it, rows cannot be edited. */
  editLabel?: string;
  Fields(props: { row?: Row }): ReactNode;
  save(call: OperatorCall, form: FormData, row?: Row): Promise<ReactNode>;
  removal?: {
    label: string;
    question(row: Row): string;
    run(call: OperatorCall, row: Row): Promise<unknown>;
  };
}

/** For a route that gives all of its rows at once. */
export function pageAmong<Row>(
  all: Row[],
  { search, cursor }: ListRequest,
  nameOf: (row: Row) => string,
): ListPage<Row> {
  const matches = all
    .filter((row) => nameOf(row).toLowerCase().includes(search.toLowerCase()))
    .sort((a, b) => nameOf(a).localeCompare(nameOf(b)));
  const end = Number(cursor ?? 0) + PAGE_SIZE;
  return {
    rows: matches.slice(end - PAGE_SIZE, end),
    cursor: end < matches.length ? String(end) : undefined,
  };
}

export function AdminList<Row>({ list }: { list: AdminListDefinition<Row> }): ReactElement {
  const call = useOperatorCall();
  const [search, setSearch] = useState('');
  const [cursors, setCursors] = useState<string[]>([]);
  const [editing, setEditing] = useState<{ row?: Row }>();
  const [last, setLast] = useState<{ outcome?: ReactNode; error?: unknown }>({});
  const add = useRef<HTMLButtonElement>(null);
  const cursor = cursors.at(-1);
  const load = useCallback(
    () => list.load(call, { search: search.trim(), cursor, limit: String(PAGE_SIZE) }),
    [list, call, search, cursor],
  );
  const { data, error, reload } = usePolled(load, POLL_MS);

  const edit = (row?: Row): void => {
    setLast({});
    setEditing({ row });
  };
  const onDone = (outcome?: ReactNode): void => {
    // What had the keyboard's place in the page is about to go.
    add.current?.focus({ preventScroll: true });
    setEditing(undefined);
    setLast({ outcome });
    reload();
  };
  const remove = (row: Row): void => {
    if (!confirm(list.removal?.question(row))) return;
    list.removal?.run(call, row).then(
      () => onDone(),
      (error: unknown) => setLast({ error }),
    );
  };

  return (
    <>
      <div className="title">
        <h1>{list.title}</h1>
        <button ref={add} type="button" className="end" onClick={() => edit()}>
          {list.addLabel}
        </button>
      </div>
      <p className="hint">{list.hint}</p>
      <Problem error={error} onRetry={reload} />
      <Problem error={last.error} />
      {last.outcome && (
        <p className="outcome" role="status">
          {last.outcome}
        </p>
      )}
      {editing && (
        <section key={editing.row && list.nameOf(editing.row)} className="card" aria-label={list.title}>
          <EntryForm submitLabel="Save" save={(form) => list.save(call, form, editing.row)} onDone={onDone}>
            <list.Fields row={editing.row} />
          </EntryForm>
        </section>
      )}
      <input
        type="search"
        aria-label={list.searchLabel}
        placeholder={list.searchLabel}
        value={search}
        onChange={({ target }) => {
          setSearch(target.value);
          setCursors([]);
        }}
      />
      {!data && !error && <Loading what={list.title.toLowerCase()} />}
      {data?.rows.length === 0 && (
        <Empty title={search ? 'Nothing matches' : `No ${list.title.toLowerCase()} yet`} />
      )}
      {data && data.rows.length > 0 && (
        <Rows<Row> list={list} rows={data.rows} onEdit={edit} onRemove={remove} />
      )}
      <Pager cursors={cursors} next={data?.cursor} onChange={setCursors} />
    </>
  );
}

interface RowsProps<Row> {
  list: AdminListDefinition<Row>;
  rows: Row[];
  onEdit(row: Row): void;
  onRemove(row: Row): void;
}

function Rows<Row>({ list, rows, onEdit, onRemove }: RowsProps<Row>): ReactElement {
  const { nameOf, editLabel, removal } = list;
  const columns = Object.entries(list.columns);
  return (
    <div className="card admin-list">
      <table>
        <thead>
          <tr>
            {columns.map(([heading]) => (
              <th key={heading}>{heading}</th>
            ))}
            <td />
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={nameOf(row)}>
              {columns.map(([heading, cell]) => (
                <td key={heading}>{cell(row)}</td>
              ))}
              <td className="actions">
                {editLabel && (
                  <button
                    type="button"
                    className="quiet"
                    aria-label={`${editLabel}: ${nameOf(row)}`}
                    onClick={() => onEdit(row)}
                  >
                    {editLabel}
                  </button>
                )}
                {removal && (
                  <button
                    type="button"
                    className="quiet danger"
                    aria-label={`${removal.label}: ${nameOf(row)}`}
                    onClick={() => onRemove(row)}
                  >
                    {removal.label}
                  </button>
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
