/** Grouping and sorting rows in ways that do not depend on their order in the file. */
import type { Factor } from './factor.js';

export interface Combinations {
  /** [rows]: combinations are numbered in sorted order, the first factor changing slowest. */
  codes: Int32Array;
  /** [combinations]: a row that has it. */
  examples: number[];
}

/** The combinations of levels that occur. */
export function combine(factors: Factor[], rows: number): Combinations {
  const codes = new Int32Array(rows);
  let examples = [0];
  for (const { levels, codes: own } of factors) {
    const found = new Map<number, number>();
    for (let row = 0; row < rows; row++) found.set(codes[row] * levels.length + own[row], row);
    const keys = [...found.keys()].sort((a, b) => a - b);
    examples = keys.map((key) => found.get(key)!);
    keys.forEach((key, code) => found.set(key, code));
    for (let row = 0; row < rows; row++)
      codes[row] = found.get(codes[row] * levels.length + own[row])!;
  }
  return { codes, examples };
}

/** The rows that have each code, in the order of the file. */
export function rowsByCode(codes: Int32Array, count: number): number[][] {
  const rows = Array.from({ length: count }, (): number[] => []);
  for (let row = 0; row < codes.length; row++) rows[codes[row]].push(row);
  return rows;
}

/** Compares rows by the first column, then by the second, and so on. */
export function byColumns(columns: ArrayLike<number>[]): (a: number, b: number) => number {
  return (a, b) => {
    for (let k = 0; k < columns.length; k++) {
      const difference = columns[k][a] - columns[k][b];
      if (difference) return difference;
    }
    return 0;
  };
}

/** The values of some rows, in rising order. */
export function sortedValues(column: Float64Array, rows: number[]): Float64Array {
  const values = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) values[i] = column[rows[i]];
  return values.sort();
}

/** Of sorted values, by linear interpolation, as R does by default. */
export function quantile(sorted: ArrayLike<number>, probability: number): number {
  const position = probability * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}

/** True if two codings split the rows in the same way, into at least two parts. */
export function sameSplit(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  const pairs = new Map<unknown, unknown>();
  for (let row = 0; row < a.length; row++) {
    if (!pairs.has(a[row])) pairs.set(a[row], b[row]);
    else if (pairs.get(a[row]) !== b[row]) return false;
  }
  return pairs.size > 1 && new Set(pairs.values()).size === pairs.size;
}
