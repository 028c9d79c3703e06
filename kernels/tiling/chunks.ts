import type { DensityGraph, Trials } from '../device.js';
import { sum, trace } from '../expression/expr.js';
import { dependsOn, inline, lower, type LoweredGraph } from '../expression/lower.js';

/**
 * A density and its data in the regular shape that tensors and shaders need. A chunk is up to
 * `width` rows of one run, padded with rows whose count is 0. A scan has a width of 1,
 * so that no padding comes between its rows, and must take a subject's chunks one after another.
 */
export interface Chunks {
  /** The design is built in. A `cell` input is an entry of the design that differs between cells. */
  density: LoweredGraph<'effect' | 'cell' | 'column' | 'state'>;
  width: number;
  count: number;
  /** [subjects + 1]. Each subject's chunks end with an empty one, which a short subject repeats. */
  first: Int32Array;
  /** [chunks, columns + 1, width]: the columns, then the counts. */
  rows: Float32Array;
  /** [chunks, cell inputs] */
  cells: Float32Array;
  /** The most chunks with data that a subject has; at least 1. */
  longest: number;
}

/** A subject's chunks, without the empty one. */
export const chunksOf = ({ first }: Chunks, subject: number): number =>
  first[subject + 1] - first[subject] - 1;

/** `varying` gives each cell input's position within a cell's design. */
function withDesign(
  density: DensityGraph,
  { design, effects }: Trials,
): { graph: Chunks['density']; varying: number[] } {
  const size = density.inputs.parameter * (effects + 1);
  const differs = new Uint8Array(size);
  for (let i = size; i < design.length; i++)
    if (design[i] !== design[i % size]) differs[i % size] = 1;
  const varying = [...differs.keys()].filter((at) => differs[at]);
  const { column: columns, state: states = 0 } = density.inputs;
  const inputs = { effect: effects, cell: varying.length, column: columns, state: states };
  const graph = trace(inputs, ({ effect, cell, column, state }) => {
    const parameter = Array.from({ length: density.inputs.parameter }, (_, p) =>
      sum(
        [...effect, undefined].flatMap((factor, e) => {
          const at = p * (effects + 1) + e;
          const entry = differs[at] ? cell[varying.indexOf(at)] : design[at];
          return entry ? [factor?.mul(entry) ?? entry] : [];
        }),
      ),
    );
    return inline<string>(density, { parameter, column, state });
  });
  return { graph: lower(graph, 'float32'), varying };
}

const WIDTHS = [1, 8, 16, 24, 32, 48, 64];
/** Fetching a chunk and adding it to the total, in operations. */
const CHUNK_COST = 40;

/** Wide chunks waste work on padding; narrow ones repeat the work that a cell's rows share. */
function cheapestWidth(density: Chunks['density'], { runStart }: Trials): number {
  const perRow = dependsOn(density, 'column');
  const operations = perRow.filter((_, i) => 'args' in density.nodes[i]);
  const rowCost = operations.filter(Boolean).length + 2;
  const chunkCost = operations.length - rowCost + CHUNK_COST;
  const costs = WIDTHS.map((width) => {
    let chunks = 0;
    for (let r = 1; r < runStart.length; r++) {
      chunks += Math.ceil((runStart[r] - runStart[r - 1]) / width);
    }
    return chunks * (chunkCost + width * rowCost);
  });
  return WIDTHS[costs.indexOf(Math.min(...costs))];
}

export function chunkTrials(source: DensityGraph, trials: Trials): Chunks {
  const { subjectStart, runStart, runCell } = trials;
  const { graph: density, varying } = withDesign(source, trials);
  const width = density.inputs.state ? 1 : cheapestWidth(density, trials);
  const first = new Int32Array(subjectStart.length);
  const filled: { chunk: number; run: number; row: number }[] = [];
  let longest = 1;
  for (let subject = 0; subject + 1 < first.length; subject++) {
    let chunk = first[subject];
    for (let run = subjectStart[subject]; run < subjectStart[subject + 1]; run++) {
      for (let row = runStart[run]; row < runStart[run + 1]; row += width) {
        filled.push({ chunk: chunk++, run, row });
      }
    }
    longest = Math.max(longest, chunk - first[subject]);
    first[subject + 1] = chunk + 1;
  }

  const count = first[first.length - 1];
  const columns = source.inputs.column;
  const cellSize = source.inputs.parameter * (trials.effects + 1);
  const rows = new Float32Array(count * (columns + 1) * width);
  const cells = new Float32Array(count * varying.length);
  for (const { chunk, run, row } of filled) {
    varying.forEach((at, v) => {
      cells[chunk * varying.length + v] = trials.design[runCell[run] * cellSize + at];
    });
    const last = runStart[run + 1] - 1;
    for (let i = 0; i < width; i++) {
      const to = chunk * (columns + 1) * width + i;
      const from = Math.min(row + i, last);
      for (let c = 0; c < columns; c++) rows[to + c * width] = trials.rows[from * columns + c];
      rows[to + columns * width] = row + i <= last ? trials.counts[from] : 0;
    }
  }
  return { density, width, count, first, rows, cells, longest };
}
