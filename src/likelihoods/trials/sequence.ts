/** The order of trials that depend on earlier ones. */
import type { Factor } from '../../data/factor.js';
import { numbers } from '../../data/numbers.js';
import { byColumns, combine, rowsByCode } from '../../data/order.js';
import type { Table } from '../../data/table.js';
import { cellFactor, type Experiment, type NamedFactor } from './variables.js';

export interface Sequences {
  /** The rows of each subject and level of `by`, in their order. Each starts from a fresh state. */
  rows: number[][];
  /** The combinations of the `by` columns. */
  by: Factor;
  /** [rows]: the place in its sequence, from 0. */
  position: Int32Array;
}

/** `key` is where the model file gives `by` and `order`. */
export function readSequences(
  table: Table,
  { subject, lookup }: Experiment,
  { by: names = [], order }: { by?: string[]; order?: string },
  key: string,
  label: string,
): Sequences {
  const count = table.rows.length;
  const factors = names.map((name) => lookup({ name, numeric: false }, `${label}: ${key}.by`));
  const by = cellFactor(factors.filter(({ codes }) => codes) as NamedFactor[], count);
  const { codes, examples } = combine([subject, by], count);
  const rows = rowsByCode(codes, examples.length);
  if (order !== undefined) {
    const compare = byColumns([numbers(table, order, `${key}.order`)]);
    for (const own of rows) own.sort(compare);
  }
  const position = new Int32Array(count);
  for (const own of rows) own.forEach((row, i) => (position[row] = i));
  return { rows, by, position };
}
