import { type ReactElement, type ReactNode, useMemo, useState } from 'react';
import type { Row, TableData } from '../../../protocol/dashboards/block-data.ts';
import type { Column } from '../../../protocol/dashboards/blocks.ts';
import type { Json, JsonObject } from '../../../protocol/json.ts';
import { Icon } from '../../parts/icon.tsx';
import { NoData } from '../../parts/notices.tsx';
import { Scroller } from '../../parts/scroller.tsx';
import { Markdown } from '../../text/markdown.tsx';
import { formatValue } from '../../text/numbers.ts';
import { renderText } from '../../text/templates.ts';
import './table.css';

const PAGE_ROWS = 50;
const collator = new Intl.Collator(undefined, { numeric: true });

export interface Sorting {
  index: number;
  direction: 1 | -1;
}

/** How a kind of list shows a column that has no templates. */
export interface ColumnLook {
  heading: string;
  draw?(value: Json, row: Row): ReactNode;
  /** Its values from first to last, where that is not the alphabet's order. */
  order?: readonly Json[];
}

interface Props<Each extends Column> {
  name: string;
  data: TableData<Each[]>;
  ctx: JsonObject;
  lookOf(column: Each): ColumnLook;
  emptyText: string;
  /** Without it, the rows are in the order that they came in. */
  sorting?: Sorting;
  drawActions?(row: Row): ReactNode;
}

export function Table<Each extends Column>(props: Props<Each>): ReactElement {
  const { name, data, ctx, lookOf, emptyText, drawActions } = props;
  const [chosen, setChosen] = useState<Sorting>();
  const [wantedPage, setPage] = useState(0);
  const { index: sortIndex = -1, direction = 1 } = chosen ?? props.sorting ?? {};
  const columns = data.columns.map((column, index) => ({
    ...column,
    ...lookOf(column),
    index,
  }));
  const order = columns[sortIndex]?.order;
  const rows = useMemo(
    () => data.rows.toSorted((a, b) => compare(a.cells[sortIndex], b.cells[sortIndex], direction, order)),
    [data.rows, sortIndex, direction, order],
  );
  if (rows.length === 0) return <NoData>{emptyText}</NoData>;

  const page = Math.min(wantedPage, Math.ceil(rows.length / PAGE_ROWS) - 1);
  const shown = rows.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
  const classes = columns.map(({ index, draw }) =>
    !draw && rows.some(({ cells }) => typeof cells[index] === 'number') ? 'numeric' : undefined,
  );

  return (
    <>
      <Scroller key={page} className="rows">
        <table aria-label={name}>
          <thead>
            <tr>
              {columns.map(({ index, heading, headerTemplate }) => (
                <th
                  key={index}
                  scope="col"
                  className={classes[index]}
                  aria-sort={index === sortIndex ? (direction === 1 ? 'ascending' : 'descending') : undefined}
                >
                  <button
                    type="button"
                    onClick={() => {
                      setChosen({ index, direction: index === sortIndex && direction === 1 ? -1 : 1 });
                      setPage(0);
                    }}
                  >
                    {renderText(headerTemplate, { ctx }) || heading}
                    {index === sortIndex && <Icon name={direction === 1 ? 'up' : 'down'} />}
                  </button>
                </th>
              ))}
              {drawActions && (
                <th scope="col">
                  <span className="unseen">Actions</span>
                </th>
              )}
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <tr key={row.key}>
                {columns.map((column) => (
                  <td key={column.index} className={classes[column.index]}>
                    {drawCell(column, row.cells[column.index] ?? null, row, ctx)}
                  </td>
                ))}
                {drawActions && <td className="row-actions">{drawActions(row)}</td>}
              </tr>
            ))}
          </tbody>
        </table>
      </Scroller>
      {(rows.length > PAGE_ROWS || data.isTruncated) && (
        <Pager page={page} count={rows.length} isTruncated={data.isTruncated} onPage={setPage} />
      )}
    </>
  );
}

function drawCell(
  { rowTemplate, draw }: Column & ColumnLook,
  value: Json,
  row: Row,
  ctx: JsonObject,
): ReactNode {
  if (rowTemplate && rowTemplate !== '{{value}}') {
    return <Markdown template={rowTemplate} variables={{ ...row.variables, value, ctx }} />;
  }
  if (value === null) return <span className="hint">–</span>;
  return draw ? draw(value, row) : formatValue(value);
}

/** Empty cells come last in either direction. */
function compare(a: Json = null, b: Json = null, direction: number, order?: readonly Json[]): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  if (order) return direction * (order.indexOf(a) - order.indexOf(b));
  if (typeof a === 'number' && typeof b === 'number') return direction * (a - b);
  return direction * collator.compare(formatValue(a), formatValue(b));
}

interface PagerProps {
  page: number;
  count: number;
  isTruncated: boolean;
  onPage(page: number): void;
}

function Pager({ page, count, isTruncated, onPage }: PagerProps): ReactElement {
  const last = Math.min((page + 1) * PAGE_ROWS, count);
  const turn = (label: string, step: 1 | -1, isAtEnd: boolean): ReactElement => (
    <button
      type="button"
      className="quiet icon-only"
      aria-label={label}
      disabled={isAtEnd}
      onClick={() => onPage(page + step)}
    >
      <Icon name={step === 1 ? 'right' : 'left'} />
    </button>
  );
  return (
    <div className="pager hint">
      {page * PAGE_ROWS + 1}–{last} of {isTruncated ? `the first ${count}` : count}
      {count > PAGE_ROWS && turn('Previous page', -1, page === 0)}
      {count > PAGE_ROWS && turn('Next page', 1, last === count)}
    </div>
  );
}
