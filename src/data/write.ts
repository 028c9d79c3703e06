import { FORMULA } from './cells.js';

/** Text that a spreadsheet would run gets a leading apostrophe, which our reader takes off. */
function formatCell(cell: string | number): string {
  if (typeof cell === 'number') return Number.isNaN(cell) ? 'NA' : String(cell);
  const text = FORMULA.test(cell) ? `'${cell}` : cell;
  // Semicolons and tabs are quoted too, since some spreadsheets would start a new cell there.
  return /[",;\t\r\n]|^#/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One line of CSV with its line break, for files that are written bit by bit. */
export const formatCsvRow = (cells: readonly (string | number)[]): string =>
  `${cells.map(formatCell).join(',')}\n`;

export function formatCsv(sheet: { columns: string[]; rows: (string | number)[][] }): string {
  return formatCsvRow(sheet.columns) + sheet.rows.map(formatCsvRow).join('');
}

/** From one object a row. */
export function formatRows(
  rows: Record<string, string | number>[],
  columns = Object.keys(rows[0]),
): string {
  return formatCsv({ columns, rows: rows.map((row) => columns.map((name) => row[name])) });
}
