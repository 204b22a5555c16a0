import { stringify } from 'csv-stringify/sync';

/** Text that a spreadsheet would run as a formula gets an apostrophe. Numbers stay numbers. */
export function csvLine(cells: unknown[]): string {
  const texts = cells.map((cell) => {
    if (typeof cell === 'string') return /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/.test(cell) ? `'${cell}` : cell;
    return cell === undefined || cell === null ? '' : JSON.stringify(cell);
  });
  // Some spreadsheets split at semicolons and tabs, which would start a new cell in the middle of a text.
  return stringify([texts], { quoted_match: /[;\t\r]/ });
}
