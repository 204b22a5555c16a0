import * as z from 'zod';
import { Refusal } from '../../support/refusal.ts';
import { id, identifier } from '../base/fields.ts';
import { type Device, MAX_TAGS } from '../devices/device.ts';
import { recipientFields } from '../exports/deliveries.ts';
import type { Particulars, Recipe } from './recipe.ts';
import { isSameHeading, type Row, readSheet, type Sheet } from './spreadsheet.ts';

const FIELDS = ['name', 'description', 'gatewayId', 'parentId'] as const;
const MAX_NAME_LENGTH = 255;
/** What the result adds. They are passed over in a result that is sent again with its failed rows mended. */
export const RESULT_COLUMNS = {
  id: 'losantDeviceId',
  key: 'losantDeviceKey',
  secret: 'losantDeviceSecret',
  errors: 'creationErrors',
};

const heading = z.string().max(255).optional();
export const bulkFields = z
  .strictObject({
    ...recipientFields.shape,
    count: z.int().min(1).optional(),
    csv: z.string().optional(),
    nameColumn: heading,
    descriptionColumn: heading,
    gatewayIdColumn: heading,
    parentIdColumn: heading,
    gatewayId: id.optional(),
    parentId: id.nullable().optional(),
    makeUniqueKeySecret: z.boolean().optional(),
  })
  .refine(({ count, csv }) => !count !== !csv, 'Give a count or a csv');
export type BulkFields = z.infer<typeof bulkFields>;

export type Column = { heading: string; index: number } & (
  | { field: (typeof FIELDS)[number] }
  | { tag: string }
);

export interface DeviceRow {
  /** By the sheet's columns. */
  cells: string[];
  wanted: Omit<Particulars, 'id'> | Refusal;
}

/** The devices that a bulk creation asks for. */
export interface DeviceSheet {
  columns: Column[];
  rows: DeviceRow[];
}

/** What is wrong with the whole file is thrown, and what is wrong with a row stays with that row. */
export async function readDeviceSheet(
  recipe: Recipe,
  fields: BulkFields,
  maxRows: number,
): Promise<DeviceSheet> {
  const { csv, count = 0 } = fields;
  const named = csv
    ? FIELDS.flatMap((field) => {
        const heading = fields[`${field}Column`];
        return heading ? { field, heading } : [];
      })
    : [{ field: 'name', heading: 'name' } as const];
  const headings = named.map(({ heading }) => heading);
  const sheet = csv ? await readSheet(csv, headings) : blankSheet(headings, Math.min(count, maxRows + 1));
  if (sheet.rows.length > maxRows) throw new Refusal(400, `One call is limited to ${maxRows} devices`);
  if (sheet.rows.length === 0) throw new Refusal(400, 'csv: has no row below its header');
  const columns = columnsOf(sheet, named, recipe);
  let generated = 0;
  const nextName = (): string => {
    const counter = ` ${String(generated++).padStart(4, '0')}`;
    return (recipe.deviceName ?? recipe.name).slice(0, MAX_NAME_LENGTH - counter.length) + counter;
  };
  const rowOf = ({ line, cells: all }: Row): DeviceRow => {
    const cells = columns.map(({ index }) => all[index] ?? '');
    if (all.slice(sheet.header.length).some(Boolean))
      return { cells, wanted: new Refusal(400, `Line ${line} has more cells than the header`) };
    const given: Partial<Particulars> = { gatewayId: fields.gatewayId, parentId: fields.parentId };
    const tags: Device['tags'] = [];
    for (const [place, column] of columns.entries()) {
      const value = cells[place];
      if (value && 'tag' in column) tags.push({ key: column.tag, value });
      if (value && 'field' in column) given[column.field] = value;
    }
    return { cells, wanted: { ...given, tags, name: given.name ?? nextName() } };
  };
  return { columns, rows: sheet.rows.map(rowOf) };
}

/** A row as it was given, with its blanks filled from the device that it became. */
export function filledCells(columns: Column[], { cells }: DeviceRow, device: Device | undefined): string[] {
  return columns.map((column, place) => {
    const value =
      'field' in column ? device?.[column.field] : device?.tags.find(({ key }) => key === column.tag)?.value;
    return cells[place] || value || '';
  });
}

function blankSheet(header: string[], count: number): Sheet {
  return { header, rows: Array.from({ length: count }, (_, index) => ({ line: index + 2, cells: [] })) };
}

function columnsOf(
  { header, rows }: Sheet,
  named: { field: (typeof FIELDS)[number]; heading: string }[],
  recipe: Recipe,
): Column[] {
  const fields = new Map(named.map(({ field, heading }) => [indexOf(header, heading), field]));
  if (fields.size < named.length)
    throw new Refusal(400, 'Two of the fields that name a column name the same one');
  const firstFilled = firstFilledLines(rows);
  const columns = header.flatMap((heading, index): Column | [] => {
    const field = fields.get(index);
    if (field) return { heading, index, field };
    if (isSameHeading(heading, RESULT_COLUMNS.errors)) return [];
    const line = firstFilled.get(index);
    if (Object.values(RESULT_COLUMNS).some((added) => isSameHeading(added, heading))) {
      if (!line) return [];
      throw new Refusal(400, `csv: line ${line} has a ${heading}, so its device exists: leave such rows out`);
    }
    if (!heading && !line) return [];
    if (!heading)
      throw new Refusal(400, `csv: column ${index + 1} has no heading, but a value in line ${line}`);
    return { heading, index, tag: tagKeyOf(heading, recipe) };
  });
  if (columns.length - fields.size > MAX_TAGS)
    throw new Refusal(400, `csv: is limited to ${MAX_TAGS} columns of tags`);
  return columns;
}

/** By column. */
function firstFilledLines(rows: Row[]): Map<number, number> {
  const lines = new Map<number, number>();
  for (const { line, cells } of rows)
    for (const [index, cell] of cells.entries()) if (cell && !lines.has(index)) lines.set(index, line);
  return lines;
}

/** The very spelling comes before another letter case. */
function indexOf(header: string[], heading: string): number {
  const alike = (isAlike: (cell: string) => boolean): number[] =>
    header.flatMap((cell, index) => (isAlike(cell) ? index : []));
  const exact = alike((cell) => cell === heading);
  const [index = -1, second] = exact.length > 0 ? exact : alike((cell) => isSameHeading(cell, heading));
  if (second !== undefined) throw new Refusal(400, `csv: has two columns named ${heading}`);
  return index;
}

/** In the recipe's spelling, so that `Floor` replaces the recipe's `floor` instead of standing beside it. */
function tagKeyOf(heading: string, { tags }: Recipe): string {
  if (!identifier.safeParse(heading).success) {
    throw new Refusal(
      400,
      `csv: the column "${heading.slice(0, 100)}" would be a tag, whose key may hold only letters, digits, _ and -`,
    );
  }
  const keys = tags.map(({ key }) => key);
  return keys.includes(heading) ? heading : (keys.find((key) => isSameHeading(key, heading)) ?? heading);
}
