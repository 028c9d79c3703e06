import type { Trials } from '../../../kernels/device.js';
import { type Factor, mapCodes } from '../../data/factor.js';
import {
  byColumns,
  combine,
  type Combinations,
  rowsByCode,
  sortedValues,
} from '../../data/order.js';
import type { Entry } from './slots.js';

/** Outcomes with the same design are one cell. Cells are sorted by their design alone. */
function mergeCells(inputs: Entry[][], outcomes: Combinations): Factor & { design: Float64Array } {
  const keys = outcomes.examples.map((_, i) => inputs.map((entries) => entries[i].key).join(';'));
  const outcomeOf = new Map(keys.map((key, outcome) => [key, outcome]));
  const levels = [...outcomeOf.keys()].sort();
  const cellOf = new Map(levels.map((key, cell) => [key, cell]));
  const cells = keys.map((key) => cellOf.get(key)!);
  return {
    levels,
    codes: mapCodes(outcomes.codes, cells),
    design: Float64Array.from(
      levels.flatMap((key) => inputs.flatMap((entries) => entries[outcomeOf.get(key)!].weights)),
    ),
  };
}

/** [rows, columns] in sorted order. */
function sortedRows(columns: Float64Array[], rows: number[]): Float64Array {
  if (columns.length === 1) return sortedValues(columns[0], rows);
  const sorted = rows.sort(byColumns(columns));
  return Float64Array.from(sorted.flatMap((row) => columns.map((column) => column[row])));
}

export interface Layout {
  outcomes: Combinations;
  /** [the density's parameters, outcomes] */
  parameters: Entry[][];
  /** Each [rows]. */
  columns: Float64Array[];
  effects: number;
}

/** The rows in the given order, subject by subject. A run ends wherever the cell changes. */
export function orderTrials(
  subject: Factor,
  order: number[],
  { outcomes, parameters, columns, effects }: Layout,
): Trials {
  const cells = mergeCells(parameters, outcomes);
  const differ = byColumns([subject.codes, cells.codes]);
  const starts = [...order.keys()].filter((i) => !i || differ(order[i], order[i - 1]));
  const subjectStart = new Int32Array(subject.levels.length + 1);
  starts.forEach((i, run) => (subjectStart[subject.codes[order[i]] + 1] = run + 1));
  const rows = new Float64Array(order.length * columns.length);
  columns.forEach((values, c) =>
    order.forEach((row, i) => (rows[i * columns.length + c] = values[row])),
  );
  return {
    subjectStart,
    runStart: Int32Array.from([...starts, order.length]),
    runCell: Int32Array.from(starts, (i) => cells.codes[order[i]]),
    design: cells.design,
    effects,
    rows,
    counts: new Float64Array(order.length).fill(1),
  };
}

/** The same for any order of the rows, with equal rows collapsed into one and a count. */
export function collectTrials(
  subject: Factor,
  { outcomes, parameters, columns, effects }: Layout,
): Trials {
  const total = subject.codes.length;
  const width = columns.length;
  const cells = mergeCells(parameters, outcomes);
  const { codes, examples } = combine([subject, cells], total);
  const subjectStart = new Int32Array(subject.levels.length + 1);
  const runStart = new Int32Array(examples.length + 1);
  const rows = new Float64Array(total * width);
  const counts = new Float64Array(total);
  let kept = 0;
  rowsByCode(codes, examples.length).forEach((members, run) => {
    const values = sortedRows(columns, members);
    for (let at = 0; at < values.length; at += width) {
      let repeat = at > 0;
      for (let k = 0; k < width; k++) repeat &&= values[at + k] === values[at - width + k];
      if (!repeat) {
        for (let k = 0; k < width; k++) rows[kept * width + k] = values[at + k];
        kept++;
      }
      counts[kept - 1]++;
    }
    runStart[run + 1] = kept;
    subjectStart[subject.codes[members[0]] + 1] = run + 1;
  });
  return {
    subjectStart,
    runStart,
    runCell: Int32Array.from(examples, (row) => cells.codes[row]),
    design: cells.design,
    effects,
    rows: rows.slice(0, kept * width),
    counts: counts.slice(0, kept),
  };
}
