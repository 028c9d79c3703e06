/** A subject's log likelihood as two steps of a routine's shader. */
import { dependsOn } from '../expression/lower.js';
import type { TracedSubjects } from '../routine/routine.js';
import { chunkTrials } from '../tiling/chunks.js';
import { NO_OFFSETS, PIECE, real, type Slots, store, whole, word } from './layout.js';
import { ITERATION_COST, statements } from './wgsl.js';

/** A step sums about so many operations' worth of trials. */
const SLICE_COST = 2 ** 15;

export interface LikelihoodCode {
  /** The contents of the `data` buffer. */
  data: Uint32Array;
  /** Prepares for the subject that the expression gives. */
  start(subject: string): string;
  /** Adds some of its trials. After the last it stores the answer, and runs `whenDone`. */
  slice(whenDone: string): string;
  sliceCost: number;
}

/** @param at The slots of the effects and of the answer. */
export function likelihoodCode(
  source: TracedSubjects,
  slots: Slots,
  at: { effects: number; answer: number },
): LikelihoodCode {
  const { density, width, first, rows, cells } = chunkTrials(source.density, source.trials);
  const { cell: cellInputs, column: columns, state: states } = density.inputs;
  const [rowsAt, cellsAt] = [first.length, first.length + rows.length];
  const data = new Uint32Array(cellsAt + cells.length);
  data.set(first);
  new Float32Array(data.buffer).set(rows, rowsAt);
  new Float32Array(data.buffer).set(cells, cellsAt);

  const [next, end, high, low, state] = [1, 1, 1, 1, states].map((length) => slots.take(length));
  const eachState = (line: (i: number) => string): string =>
    Array.from({ length: states }, (_, i) => line(i)).join('\n');
  const lines = statements(density, {
    effect: (i) => real(word(at.effects + i)),
    cell: (i) => real(`data[${cellsAt + i} + chunk * ${cellInputs}]`),
    column: (i) => real(`data[row + ${i * width}]`),
    state: (i) => `state${i}`,
  });
  const [perCell, perRow] = [dependsOn(density, 'cell'), dependsOn(density, 'column', 'state')];
  const depth = (level: number): string =>
    lines.filter((_, i) => (perRow[i] ? 2 : Number(perCell[i])) === level).join('\n');
  const rowCost = perRow.filter(Boolean).length + ITERATION_COST;
  const sliceChunks = Math.ceil(SLICE_COST / (width * rowCost));

  return {
    data,
    sliceCost: lines.length + sliceChunks * (width * rowCost + ITERATION_COST),
    // The sum is held as two floats. It starts from minus the offset, which comes in the same form.
    start: (subject) => `
      let subject = ${subject};
      ${word(next)} = data[subject];
      ${word(end)} = data[subject + 1] - 1;
      let offsets = ${whole(`given[piece + ${PIECE.offsets}]`)};
      ${word(high)} = select(given[offsets + 2 * subject], 0, offsets == ${NO_OFFSETS});
      ${word(low)} = select(given[offsets + 2 * subject + 1], 0, offsets == ${NO_OFFSETS});
      ${eachState((i) => `${word(state + i)} = 0;`)}`,
    slice: (whenDone) => `
      ${depth(0)}
      ${eachState((i) => `var state${i} = ${real(word(state + i))};`)}
      var total = vec2f(${real(word(high))}, ${real(word(low))});
      let end = ${whole(word(end))};
      var chunk = ${whole(word(next))};
      let stop = min(chunk + ${sliceChunks}, end);
      for (; chunk < stop; chunk++) {
        ${depth(1)}
        let start = ${rowsAt} + chunk * ${(columns + 1) * width};
        var sum = 0f;
        for (var row = start; row < start + ${width}; row++) {
          let count = ${real(`data[row + ${columns * width}]`)};
          if (count == 0f) { break; }
          ${depth(2)}
          sum += count * v${density.outputs[0]};
          ${eachState((i) => `state${i} = v${density.outputs[i + 1]};`)}
        }
        total = addExactly(total, sum);
      }
      if (chunk == end) {
        ${store(at.answer, 'total.x + total.y')}
        ${whenDone}
      } else {
        ${store(next, 'chunk')} ${store(high, 'total.x')} ${store(low, 'total.y')}
        ${eachState((i) => store(state + i, `state${i}`))}
      }`,
  };
}
