import type { Trials } from './device.js';

/** One subject's rows of one column, for a density whose one parameter is the one effect. */
export function singleRun(rows: Float64Array, counts = rows.map(() => 1)): Trials {
  return {
    subjectStart: Int32Array.of(0, 1),
    runStart: Int32Array.of(0, rows.length),
    runCell: Int32Array.of(0),
    design: Float64Array.of(1, 0),
    effects: 1,
    rows,
    counts,
  };
}
