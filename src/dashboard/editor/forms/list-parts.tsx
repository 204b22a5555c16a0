import type { ReactElement, ReactNode } from 'react';
import type { Column } from '../../../protocol/dashboards/blocks.ts';
import { type Bound, binder } from '../fields/bound.ts';
import { type Option, SelectField, TextField } from '../fields/fields.tsx';
import { ListField } from '../fields/list-field.tsx';

export const ASCENDING: Option<'asc'> = ['asc', 'Ascending'];
export const DESCENDING: Option<'desc'> = ['desc', 'Descending'];
export const GLOB_HINT = '* stands for any text';

interface ColumnsProps<Each extends Column> extends Bound<Each[] | undefined> {
  types: Option<Each['type']>[];
  /** Shown in place of none, and taken over with the first change. */
  usual: NoInfer<Each>[];
  detailOf?(column: Each): string | undefined;
  /** What a column of its type needs besides. */
  children?(column: Bound<Each>): ReactNode;
}

export function ColumnsField<Each extends Column>({
  types,
  usual,
  detailOf,
  children,
  ...columns
}: ColumnsProps<Each>): ReactElement {
  return (
    <ListField
      title="Columns"
      noun="column"
      create={() => ({ type: types[0]?.[0] }) as Each}
      labelOf={(column) =>
        column.headerTemplate || detailOf?.(column) || types.find(([type]) => type === column.type)?.[1]
      }
      value={columns.value?.length ? columns.value : usual}
      onChange={columns.onChange}
    >
      {(column) => {
        const at = binder<Column>(column);
        return (
          <>
            <SelectField
              label="Shows"
              options={types}
              value={column.value.type}
              onChange={(type) => column.onChange({ type } as Each)}
            />
            {children?.(column)}
            <TextField label="Heading" {...at('headerTemplate')} />
            <TextField
              label="Cell"
              placeholder="{{value}}"
              hint="A Markdown template"
              isCode
              {...at('rowTemplate')}
            />
          </>
        );
      }}
    </ListField>
  );
}

export function asTheyAre(names: string[]): Option<string>[] {
  return names.map((name) => [name, name]);
}
