/** Which row names the columns, and which rows below it are not data. */
import { InputError } from '../errors.js';
import { cleanCell, isMissing, parseNumber } from './cells.js';
import type { Grid } from './delimited.js';
import { fold, quote } from './names.js';
import { readKey } from './options.js';
import { compareRow, isBlank, resemblesData, SAMPLE_ROWS, type Shape, shapeOf } from './shape.js';
import { placeOf, type Table } from './table.js';

const isName = (text: string): boolean => !isMissing(text) && Number.isNaN(parseNumber(text));

/** The first row with the most names in it. A title has fewer, and so has a row with numbers. */
function guessHeader({ rows, width }: Grid): number {
  const counts = rows.slice(0, SAMPLE_ROWS).map((row) => {
    const fits = row.length >= width ? isBlank(row.slice(width)) : !row[0].startsWith('#');
    return fits ? row.map(cleanCell).filter(isName).length : 0;
  });
  const most = Math.max(...counts);
  if (most <= 0) return -1;
  const best = counts.indexOf(most);
  // A header may leave columns unnamed, as R does its row names, and then data can have more words.
  const shape = shapeOf(rows.slice(best), width);
  const start = rows.slice(0, best + 1).findIndex((row) => resemblesData(row, shape));
  const above = counts.slice(0, start < 0 ? best : start).findLastIndex((count) => count > 0);
  if (above < 0) return best;
  const cells = rows[above].map(cleanCell);
  const lacksOnlyFirst = !cells[0] && cells.length === width && counts[above] === width - 1;
  const isBestData = compareRow(rows[best], shape).usual > 0;
  const isFull = 2 * counts[above] >= width && counts[above] === cells.filter(Boolean).length;
  return lacksOnlyFirst || (isBestData && isFull) ? above : best;
}

/** The header's position among the rows. `given` is its row number, or one of its names. */
export function findHeader(grid: Grid, given?: number | string): number {
  const { source, rows } = grid;
  if (rows.every(isBlank)) throw new InputError(`${source} is empty.`);
  if (given === undefined) {
    const header = guessHeader(grid);
    if (header >= 0) return header;
    throw new InputError(`${source} has no header. Name the columns in its first row.`);
  }
  const header =
    typeof given === 'number'
      ? given - 1
      : rows.findIndex((row) => row.some((cell) => fold(cleanCell(cell)) === fold(given)));
  if (rows[header]?.map(cleanCell).some(Boolean)) return header;
  const what = typeof given === 'number' ? `names in row ${given}` : `row with ${quote(given)}`;
  throw new InputError(`${source} has no ${what}, so it has no header there. Mend read.header.`);
}

/** A sorted file has its header in the middle, and a file that was joined on may have none. */
export function refuseDataAbove({ source, rows, width }: Grid, header: number, shape: Shape): void {
  const isData = (row: string[]): boolean =>
    row.length >= width && !row[0].startsWith('#') && resemblesData(row, shape);
  const row = rows.slice(0, header).findIndex(isData);
  if (row < 0) return;
  throw new InputError(
    `${source}, row ${row + 1} looks like data, but the header seems to be below it, in row ` +
      `${header + 1}. Put the header first. If the rows above it are not data, add ` +
      `${readKey('header', header + 1)}.`,
  );
}

/** Survey tools and units add rows under the header. They have nothing that their columns have. */
export function isLabelRow(row: string[], shape: Shape): boolean {
  const hasWordForNumber = row.some((cell, i) => shape.numeric[i] && isName(cleanCell(cell)));
  return hasWordForNumber && compareRow(row, shape).usual === 0;
}

/** The most rows of labels that are looked for. */
const MOST_LABEL_ROWS = 10;

/** How many of a table's first rows are labels. */
export function countLabelRows(rows: string[][], width: number): number {
  const words = rows
    .slice(0, MOST_LABEL_ROWS)
    .findIndex((row) => !row.every((cell) => !cell || isName(cleanCell(cell))));
  if (words <= 0) return 0;
  const shape = shapeOf(rows.slice(words, words + SAMPLE_ROWS), width);
  return rows.slice(0, words).findLastIndex((row) => isLabelRow(row, shape)) + 1;
}

/** Refuses rows of labels that `keep` has not dropped. */
export function refuseLabelRows(whole: Table, kept: Table): void {
  const count = countLabelRows(whole.rows.slice(0, 2 * SAMPLE_ROWS), whole.columns.length);
  const labels = Array.from({ length: count }, (_, row) => placeOf(whole, row));
  if (!labels.includes(placeOf(kept, 0))) return;
  const skip = count + (whole.options?.skip ?? 0);
  throw new InputError(
    `${labels[0]}${count > 1 ? ` and the next ${count > 2 ? count - 1 : 'row'} look like extra header rows` : ' looks like an extra header row'}` +
      `, with words where the data have numbers. Add ${readKey('skip', skip)} to skip ${count > 1 ? 'them' : 'it'}.`,
  );
}
