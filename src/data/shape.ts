/** What the rows of a file look like, to tell them from titles, labels, comments and notes. */
import { isNumberText } from './amounts.js';
import { cleanCell, isMissing } from './cells.js';

/** The rows from which the delimiter, the header and the shape are found. */
export const SAMPLE_ROWS = 200;

export const isBlank = (row: string[]): boolean => !row[0]?.trim() && !row.join('').trim();

export interface Shape {
  /** By column: true if most of its filled cells are numbers. */
  numeric: boolean[];
  /** By column: the words that it has more than once. */
  common: Set<string>[];
}

export function shapeOf(rows: string[][], width: number): Shape {
  const sample = rows.slice(0, SAMPLE_ROWS).filter((row) => row.length >= width);
  const shape: Shape = { numeric: [], common: [] };
  for (let column = 0; column < width; column++) {
    const filled = sample.map((row) => cleanCell(row[column])).filter((text) => !isMissing(text));
    const words = filled.filter((text) => !isNumberText(text));
    const seen = new Set<string>();
    shape.numeric.push(2 * words.length < filled.length);
    shape.common.push(new Set(words.filter((text) => seen.has(text) || !seen.add(text))));
  }
  return shape;
}

/** How many of a row's cells are filled, and how many of those are as their column has them. */
export function compareRow(
  row: string[],
  { numeric, common }: Shape,
): { filled: number; usual: number } {
  let [filled, usual] = [0, 0];
  row.slice(0, numeric.length).forEach((cell, column) => {
    const text = cleanCell(cell);
    if (isMissing(text)) return;
    filled++;
    if (numeric[column] ? isNumberText(text) : common[column].has(text)) usual++;
  });
  return { filled, usual };
}

export function resemblesData(row: string[], shape: Shape): boolean {
  const { filled, usual } = compareRow(row, shape);
  return usual >= 2 && 2 * usual > filled;
}
