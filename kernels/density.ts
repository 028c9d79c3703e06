import type { Graph } from './expression/graph.js';

/**
 * The first output is the log density of one trial. A `parameter` is the same for all trials of a
 * cell, so whatever depends on parameters alone is computed once a cell. A `column` is the trial's
 * data.
 *
 * A graph with `state` inputs is a scan: its further outputs are the state that the next row reads.
 * The state is 0 at a subject's first row, and passes through its rows in order, across runs.
 */
export interface DensityGraph extends Graph<'parameter' | 'column'> {
  inputs: { parameter: number; column: number; state?: number };
}

/** Every subject's trials. A run is a stretch of one subject's rows that share a cell. */
export interface Trials {
  /** [subjects + 1]: subject j owns the runs from subjectStart[j] up to subjectStart[j + 1]. */
  subjectStart: Int32Array;
  /** [runs + 1]: run r owns the rows from runStart[r] up to runStart[r + 1]. */
  runStart: Int32Array;
  /** [runs] */
  runCell: Int32Array;
  /** [cells, parameters, effects + 1]: a cell's parameters are design · (effects, 1). */
  design: Float64Array;
  effects: number;
  /** [rows, columns] */
  rows: Float64Array;
  /** [rows]: how many trials a row stands for. Positive, and not always whole. */
  counts: Float64Array;
}
