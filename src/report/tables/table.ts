/** A table apart from its format. */

import type { Uncertain } from '../../diagnostics/comparison.js';
import { showProbability, withError } from '../numbers.js';

/** Text is always the user's or plain words: no format may read it as markup. */
export type Cell = string | number | Uncertain | null;

export interface Column {
  /** The header in CSV, where an estimate takes two columns. It is the JSON field's name. */
  field: string;
  /** The header for a reader. */
  title: string;
  kind: 'text' | 'number' | 'count' | 'fixed' | 'probability' | 'estimate';
  /** For an estimate, the CSV header of its error. A probability may have one too. */
  errorField?: string;
}

export const text = (field: string, title: string = field): Column => ({
  field,
  title,
  kind: 'text',
});

export interface Table {
  caption: string;
  columns: Column[];
  rows: Cell[][];
}

/** A cell as a person reads it. Numbers may hold ±, < and >. */
export function showCell(cell: Cell, { kind }: Column): string {
  if (cell === null || typeof cell === 'string') return cell ?? '';
  const value = typeof cell === 'number' ? cell : cell.value;
  if (kind === 'count') return String(value);
  if (kind === 'fixed') return value.toFixed(2);
  if (kind === 'probability') return showProbability(value);
  if (typeof cell === 'number')
    return Math.abs(value) < 1000 ? value.toPrecision(3) : value.toExponential(2);
  return cell.standardError > 0 ? withError(value, cell.standardError) : value.toFixed(2);
}
