/**
 * A tile as tensor operations. A strip is STRIP points of one subject, and a lane is one place in a
 * strip, so that any batch fits one shape. There is no matrix product, which a card would take in TF32.
 */
import type { Chunks } from '../tiling/chunks.js';
import { evaluate, type Ops } from './ops.js';

export const STRIP = 8;

export interface Feeds<T> {
  /** [1 + effects, strips, STRIP]: zeros, and then each effect. */
  points: T;
  /** [chunks a round, strips]: the chunks of the first round. */
  firstChunks: T;
  /** [strips]: the empty chunk that ends each strip's subject. */
  lastChunk: T;
  chunksPerRound: T;
  rounds: T;
}

/** The tables of `Chunks`, which stay on the device. */
export interface Resident<T> {
  rows: T;
  cells: T;
}

/** The log likelihood that one round of chunks adds, [strips, STRIP], and then the next state. */
function sumChunks<T>(
  ops: Ops<T>,
  chunks: Chunks,
  index: T,
  [rows, cells, ...effect]: T[],
  state: T[],
): T[] {
  const { column: columns, cell: cellInputs } = chunks.density.inputs;
  // Everything broadcasts to [chunks, strips, STRIP, rows].
  const fetch = (table: T, count: number): T[] => {
    const values = ops.transpose(ops.gather(table, index, 0), [2, 0, 1, 3]);
    return ops.unstack(ops.expand(values, 3), count);
  };
  const column = fetch(rows, columns + 1);
  const cell = cellInputs ? fetch(cells, cellInputs) : [];
  const [logDensity, ...next] = evaluate(ops, chunks.density, { effect, cell, column, state });
  const [counts, zero] = [column[columns], ops.scalar(0)];
  const terms = ops.apply('mul', logDensity, counts);
  const kept = ops.apply('select', ops.apply('less', zero, counts), terms, zero);
  return [ops.sum(ops.sum(kept, 3), 0), ...next];
}

/** Kahan's summation: the new total, and how much too large rounding has made it. */
function addExactly<T>(ops: Ops<T>, total: T, excess: T, term: T): [total: T, excess: T] {
  const step = ops.apply('sub', term, excess);
  const next = ops.apply('add', total, step);
  const finite = ops.apply('less', ops.apply('abs', next), ops.scalar(Infinity));
  const rounding = ops.apply('sub', ops.apply('sub', next, total), step);
  return [next, ops.apply('select', finite, rounding, ops.scalar(0))];
}

/** The log likelihoods, and how much too large rounding has made them: each [strips, STRIP]. */
export function sumTile<T>(ops: Ops<T>, chunks: Chunks, inputs: Feeds<T> & Resident<T>): T[] {
  const { points, firstChunks, lastChunk, chunksPerRound, rounds, rows, cells } = inputs;
  const planes = ops.unstack(points, 1 + chunks.density.inputs.effect);
  const [zeros, ...effect] = planes.map((x) => ops.reshape(x, [1, -1, STRIP, 1]));
  const start = new Array<T>(chunks.density.inputs.state).fill(zeros);
  const after = ops.repeat(
    rounds,
    [planes[0], planes[0], firstChunks, ...start],
    [lastChunk, chunksPerRound, zeros, rows, cells, ...effect],
    (ops, [total, excess, next, ...state], [last, stride, zeros, ...data]) => {
      const [term, ...after] = sumChunks(ops, chunks, ops.apply('min', next, last), data, state);
      return [
        ...addExactly(ops, total, excess, term),
        ops.apply('add', next, stride),
        // A loop's values must keep their shape, whichever inputs reach them.
        ...after.map((x) => ops.apply('add', x, zeros)),
      ];
    },
  );
  return after.slice(0, 2);
}
