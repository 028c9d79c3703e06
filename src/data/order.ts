/** Grouping and sorting rows in ways that do not depend on their order in the file. */
import { type Factor, mapCodes } from './factor.js';

export interface Combinations {
  /** [rows]: combinations are numbered in sorted order, the first factor changing slowest. */
  codes: Int32Array;
  /** [combinations]: a row that has it. */
  examples: number[];
}

/** Above this many possible keys, sorting takes less room than a table of them. */
const DENSE_KEYS = 2 ** 22;

/** The combinations of the codes so far with one more factor. */
function refine({ codes, examples }: Combinations, factor: Factor): Combinations {
  const width = factor.levels.length;
  const own = factor.codes;
  const refined = new Int32Array(codes.length);
  const found: number[] = [];
  if (examples.length * width > DENSE_KEYS) {
    const compare = byColumns([codes, own]);
    for (const row of [...codes.keys()].sort(compare)) {
      if (!found.length || compare(row, found.at(-1)!)) found.push(row);
      refined[row] = found.length - 1;
    }
    return { codes: refined, examples: found };
  }
  const byKey = new Int32Array(examples.length * width).fill(-1);
  for (let row = 0; row < codes.length; row++)
    byKey[(refined[row] = codes[row] * width + own[row])] = row;
  for (let key = 0; key < byKey.length; key++)
    if (byKey[key] >= 0) byKey[key] = found.push(byKey[key]) - 1;
  return { codes: mapCodes(refined, byKey), examples: found };
}

/** The combinations of levels that occur. */
export const combine = (factors: Factor[], rows: number): Combinations =>
  factors.reduce(refine, { codes: new Int32Array(rows), examples: [0] });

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
