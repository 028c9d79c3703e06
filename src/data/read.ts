/** From the rows of one file to a table. Every row is data, or is counted as something else. */
import { InputError } from '../errors.js';
import { isNumberText } from './amounts.js';
import { cleanCell } from './cells.js';
import { type Grid, splitText } from './delimited.js';
import { countLabelRows, findHeader, refuseDataAbove } from './header.js';
import { LIMITS } from './limits.js';
import { fold, listNames, listRows, quote } from './names.js';
import { readKey, type ReadOptions } from './options.js';
import { settleColumns } from './settle.js';
import { compareRow, isBlank, resemblesData, SAMPLE_ROWS, type Shape, shapeOf } from './shape.js';
import { newLog, type ReadLog, type Table } from './table.js';
import { readText } from './text.js';

const nameKey = (cell: string): string => fold(cleanCell(cell));

/** R's write.table gives its row names no heading. Other programs end each row with a delimiter. */
function hasRowNames({ rows, width }: Grid, header: number): boolean {
  const body = rows.slice(header + 1, header + SAMPLE_ROWS).filter((row) => row.length === width);
  return (
    rows[header].length === width - 1 &&
    body.some((row) => row[width - 1].trim()) &&
    new Set(body.map((row) => row[0])).size === body.length
  );
}

interface Layout {
  grid: Grid;
  header: number;
  columns: string[];
  shape: Shape;
  options: ReadOptions;
  log: ReadLog;
}

/**
 * Files that were joined end to end repeat their header, perhaps in another order. For such a row,
 * the reader gives the position that each column has from there on.
 */
function repeatedHeaders({
  grid,
  header,
  columns,
  shape,
}: Layout): (row: number) => number[] | undefined {
  const keys = columns.map(nameKey);
  const names = new Set(keys.filter(Boolean));
  const offset = Math.max(0, columns.length - grid.rows[header].length);
  const pattern = grid.rows[header].map(nameKey).join();
  // A cell that is always a number in the data tells most rows from a header at a glance.
  const probe = shape.numeric.indexOf(true);
  const hasNumbers = probe >= 0 || grid.rows[header + 1]?.some(isNumberText);
  return (i) => {
    const row = grid.rows[i];
    if (/^-?\d/.test(row[probe] ?? '') && !names.has(row[probe])) return undefined;
    if (!row.slice(0, 3).some((cell) => names.has(nameKey(cell)))) return undefined;
    const cells = row.map(nameKey);
    if (cells.join() === pattern) return keys.map((_, column) => column);
    const shared = new Set(cells.filter((cell) => names.has(cell))).size;
    if (shared < 2 || 2 * shared <= names.size) return undefined;
    // Data may hold the columns' names too, as in a ranking, but not in a column of numbers.
    const isCertain = hasNumbers && shared === names.size;
    if (!isCertain && (shared < 3 || resemblesData(row, shape))) return undefined;
    const order = keys.map((key, column) => (key ? cells.indexOf(key) + offset : column));
    const others = row.map(cleanCell).filter((_, at) => cells[at] && !names.has(cells[at]));
    if (shared === names.size && !others.length && new Set(order).size === order.length)
      return order;
    const lacking = columns.filter((_, column) => keys[column] && !cells.includes(keys[column]));
    throw new InputError(
      `${grid.source}, row ${i + 1} is a second header, whose columns differ from those in row ` +
        `${header + 1}: ${listNames([...lacking, ...others])}. Save the parts as files of their ` +
        'own and list them under data, which joins them by name.',
    );
  };
}

/** A short row that starts with # is a comment, unless it looks like a row that was cut short. */
function isComment(
  row: string[],
  { grid, columns, shape, options }: Layout,
  hashIsData: boolean,
): boolean {
  // Gorilla ends its files with this line.
  if (row[0] === 'END OF FILE' && isBlank(row.slice(1))) return true;
  if (!row[0].startsWith('#') || options.comments === false) return false;
  if (options.comments) return true;
  if (row.length === columns.length || row.length === grid.width) return false;
  return /^#(\s|#|$)/.test(row[0]) || !(hashIsData || compareRow(row, shape).usual > 0);
}

function raggedRow({ grid, header, columns }: Layout, i: number): InputError {
  const row = grid.rows[i];
  const advice = row[0].startsWith('#')
    ? `Mend it, or add ${readKey('comments', true)} if every row that starts with # is a comment.`
    : 'Mend or remove it; a cell that holds the delimiter needs quotes.';
  return new InputError(
    `${grid.source}, row ${i + 1} has ${row.length} cells, but the header in row ${header + 1} ` +
      `has ${columns.length}. ${advice}`,
  );
}

/** Says which rows that start with # were taken for what, since either reading may be wrong. */
function warnOfComments({ grid, options, log }: Layout, table: Table, comments: number[]): void {
  if (options.comments !== undefined) return;
  const skipped = comments.filter((number) => grid.rows[number - 1][0].startsWith('#'));
  if (skipped.length) {
    log.warnings.set(
      `comments ${grid.source}`,
      `${grid.source}, ${listRows(skipped)}: ${quote(grid.rows[skipped[0] - 1].join(grid.delimiter))} ` +
        `is skipped as a comment. If that is right, say so with ${readKey('comments', true)}.`,
    );
  }
  const read = table.rowNumbers.filter((_, row) => /^#(?!N\/A)/.test(table.rows[row][0]));
  if (read.length && 2 * read.length <= table.rows.length) {
    log.warnings.set(
      `hashes ${grid.source}`,
      `${grid.source}, ${listRows(read)}: a row that starts with # has all its cells, and is read ` +
        `as data. Add ${readKey('comments', true)} to skip such rows, or false to confirm them.`,
    );
  }
}

function readBody(layout: Layout): Table {
  const { grid, header, columns, options, log } = layout;
  const { source, rows, delimiter } = grid;
  const table: Table = { source, columns, rows: [], rowNumbers: [], options, log };
  const orderFrom = repeatedHeaders(layout);
  const hashIsData = rows
    .slice(header + 1, header + SAMPLE_ROWS)
    .some((row) => row.length === grid.width && row[0].startsWith('#'));
  const comments: number[] = [];
  let order: number[] | undefined;
  const labelsBelow = (i: number): number => {
    const top = options.skip
      ? rows.slice(i + 1, i + SAMPLE_ROWS).filter((row) => !isBlank(row))
      : [];
    return Math.min(options.skip ?? 0, countLabelRows(top, columns.length));
  };
  let labels = labelsBelow(header);
  for (let i = header + 1; i < rows.length; i++) {
    const row = rows[i];
    if (isBlank(row)) continue;
    const repeated = !labels && orderFrom(i);
    if (labels) {
      labels--;
      log.skipped.labels++;
    } else if (isComment(row, layout, hashIsData)) comments.push(i + 1);
    else if (repeated) {
      order = repeated.some((from, column) => from !== column) ? repeated : undefined;
      if (order) {
        const note = `${source}, row ${i + 1} is a header in another order. The rows below it are read by name.`;
        log.notes.set(note, note);
      }
      log.skipped.headers++;
      labels = labelsBelow(i);
    } else if (
      row.length < columns.length ||
      (row.length > columns.length && !isBlank(row.slice(columns.length)))
    ) {
      throw raggedRow(layout, i);
    } else {
      table.rows.push(order ? order.map((from) => row[from] ?? '') : row);
      table.rowNumbers.push(i + 1);
    }
  }
  log.skipped.comments += comments.length;
  warnOfComments(layout, table, comments);
  return { ...table, parts: new Map([['', { source, delimiter, rows: table.rows, lacks: [] }]]) };
}

/** The table in a grid, with its cells as they were saved. It may have no rows. */
export function gridTable(grid: Grid, options: ReadOptions, log: ReadLog): Table {
  const header = findHeader(grid, options.header);
  const columns = grid.rows[header].map(cleanCell);
  if (hasRowNames(grid, header)) columns.unshift('');
  // A sheet's cells cannot slip sideways, so a note beside the table does no harm there.
  while (grid.delimiter && !columns.at(-1)) columns.pop();
  const shape = shapeOf(grid.rows.slice(header + 1, header + 1 + SAMPLE_ROWS), columns.length);
  if (options.header === undefined) refuseDataAbove(grid, header, shape);
  log.skipped.above += grid.rows.slice(0, header).filter((row) => !isBlank(row)).length;
  return readBody({ grid, header, columns, shape, options, log });
}

/** Refuses a table without rows, and settles what the cells of each column mean. */
export function finishTable(table: Table): Table {
  if (!table.rows.length) throw new InputError(`${table.source} has no rows below its header.`);
  return settleColumns(table);
}

/** Delimited text with a header, as spreadsheets, R and editors save it. */
export const parseTable = (text: string, source: string, options: ReadOptions = {}): Table =>
  finishTable(gridTable(splitText(text, source, options), options, newLog()));

export const readTable = (path: string): Table =>
  parseTable(readText(path, LIMITS.dataBytes), path);
