import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../support/refusal.ts';

const DELIMITERS = [',', ';', '\t', '|'];
/** Text that holds it is refused, so it splits nothing. */
const NO_DELIMITER = '\0';
/** How much is looked at to find the header and the delimiter. */
const SAMPLE_ROWS = 20;
const SAMPLE_LENGTH = 32 * 1024;
/** Empty ones count too, as each takes time to read. */
const MAX_LINES = 20_000;
const MAX_COLUMNS = 1000;
/** The byte-order mark, also as it comes out of Latin-1, and the end-of-file mark of DOS. */
const MARKS = /^(?:\ufeff|ï»¿)+|\cZ$/g;
/** What is left of text that was decoded in the wrong character set. */
const MISREAD = /[\0\ufffd]|^(?:ÿþ|þÿ)/;

export interface Row {
  /** The one that it ends on, counted from 1. */
  line: number;
  cells: string[];
}

export interface Sheet {
  header: string[];
  rows: Row[];
}

export function isSameHeading(a: string, b: string): boolean {
  return folded(a) === folded(b);
}

/**
 * Reads CSV as spreadsheets save it. Cells are trimmed and empty rows left out. The header is the first row that
 * has all of the `expected` headings, so a title may stand above it.
 */
export async function readSheet(csv: string, expected: string[]): Promise<Sheet> {
  const marked = fromUtf16(csv).replace(MARKS, '');
  const misread = MISREAD.exec(marked);
  if (misread) {
    const line = linesIn(marked.slice(0, misread.index));
    throw invalid(`line ${line} was not decoded in the file's character set: save the file as CSV UTF-8`);
  }
  if (linesIn(marked) > MAX_LINES) throw invalid(`is limited to ${MAX_LINES} lines, empty ones included`);
  // Excel's own line to declare the delimiter.
  const [declaration = '', declared] = /^"?sep=([^\r\n"])"?[,;\t ]*(?=[\r\n])/i.exec(marked) ?? [];
  const text = marked.slice(declaration.length);
  if (!/[^\s,;|"]/.test(text)) throw invalid('is empty');
  const delimiter = declared ?? (await delimiterOf(text, expected));
  const rows = await parseRows(text, delimiter);
  const place = rows.slice(0, SAMPLE_ROWS).findIndex((row) => hasAll(row, expected));
  const header = rows[place]?.cells;
  if (!header) {
    const [first = { line: 1, cells: [] }] = rows;
    const missing = expected.filter((heading) => !hasAll(first, [heading]));
    throw invalid(
      `has no column ${missing.join(' or ')}; its first row is ${first.cells.join(', ').slice(0, 200)}`,
    );
  }
  // Joined files repeat their header.
  const isHeader = ({ cells }: Row): boolean => header.length > 1 && isDeepStrictEqual(cells, header);
  return { header, rows: rows.slice(place + 1).filter((row) => !isHeader(row)) };
}

/** A spreadsheet's "Unicode text" that the caller read as Latin-1 or UTF-8 is decoded anew, unless bytes were lost. */
function fromUtf16(csv: string): string {
  const rest = csv.slice(2);
  const isLatin1 = csv.startsWith('ÿþ') && !/[\u0100-\uffff]/.test(rest);
  const isUtf8 = csv.startsWith('\ufffd\ufffd') && !rest.includes('\ufffd');
  if (!isLatin1 && !isUtf8) return csv;
  const bytes = Buffer.from(rest, isLatin1 ? 'latin1' : 'utf8');
  const text = bytes.toString('utf16le');
  return bytes.length % 2 === 0 && /[\r\n]/.test(text) ? text : csv;
}

/** The one that splits the header into the most headings. A header of one heading has none, so its rows stay whole. */
async function delimiterOf(text: string, expected: string[]): Promise<string> {
  const start = text.slice(0, SAMPLE_LENGTH);
  const samples = await Promise.all(DELIMITERS.map((each) => parseRows(start, each, { isSample: true })));
  const headers = samples.map((rows) => rows.find((row) => hasAll(row, expected)));
  // If none finds the header, the first row is split for the message that says so.
  const candidates = headers.some(Boolean) ? headers : samples.map(([first]) => first);
  const widths = candidates.map((row) => row?.cells.length ?? 0);
  const widest = Math.max(...widths);
  if (widest > 1) return DELIMITERS[widths.indexOf(widest)] as string;
  const splitsTheRest = ([, ...rest]: Row[]): boolean =>
    rest.length > 0 && rest.every(({ cells }) => cells.length > 1);
  // Without a heading to go by, a lone word above rows that split may as well be a title.
  if (expected.length === 0 && samples.some(splitsTheRest))
    throw invalid('must begin with its header: the first row has one column, and the others more');
  return NO_DELIMITER;
}

function hasAll({ cells }: Row, headings: string[]): boolean {
  const present = new Set(cells.map(folded));
  return headings.every((heading) => present.has(folded(heading)));
}

function folded(heading: string): string {
  return heading.normalize('NFKC').trim().replace(/\s+/g, ' ').toLowerCase();
}

async function parseRows(text: string, delimiter: string, { isSample = false } = {}): Promise<Row[]> {
  const { parse, CsvError } = await import('csv-parse/sync');
  const rows: Row[] = [];
  try {
    parse(text, {
      delimiter,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
      skip_records_with_empty_values: true,
      to: isSample ? SAMPLE_ROWS : undefined,
      on_record(record: string[], { lines }) {
        if (record.length > MAX_COLUMNS && !isSample) throw invalid(`is limited to ${MAX_COLUMNS} columns`);
        const cells = record.map(plainCell);
        if (cells.some(Boolean)) rows.push({ line: lines, cells });
        return record;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message quotes the text.
    if (!isSample) throw invalid(`has a quote out of place after line ${rows.at(-1)?.line ?? 0}`);
  }
  return rows;
}

/** `="007"` keeps zeros from a spreadsheet, and an apostrophe keeps it from running a formula. */
function plainCell(cell: string): string {
  return cell
    .trim()
    .replace(/^="([^"]*)"$/, '$1')
    .replace(/^'(?=[=+\-@])/, '');
}

function linesIn(text: string): number {
  return text.split(/\r\n?|\n/).length;
}

function invalid(problem: string): Refusal {
  return new Refusal(400, `csv: ${problem}`);
}
