/**
 * A subject's log likelihood in a routine's shader. Draws of θ alone are too few to fill a large
 * card, so each lane has a team of threads. They share the trials, and add up in the workgroup.
 */
import { dependsOn } from '../expression/lower.js';
import type { TracedSubjects } from '../routine/routine.js';
import { chunkTrials } from '../tiling/chunks.js';
import { LANES, NO_OFFSETS, PIECE, real, type Slots, store, whole, word } from './layout.js';
import { ITERATION_COST, statements } from './wgsl.js';

/** In one turn, a thread sums about so many operations' worth of trials. */
const TURN_COST = 2 ** 14;
/** Every adapter allows workgroups of this many times LANES. */
const LARGEST_TEAM = 8;

export interface LikelihoodCode {
  /** The contents of the `data` buffer. */
  data: Uint32Array;
  team: number;
  /** For the leader: prepares for the subject that the expression gives. */
  start(subject: string): string;
  /** For every member: writes its share of the next trials to `shares`. */
  share: string;
  /** For the leader: adds the shares. After the last trial it stores the answer and runs `whenDone`. */
  gather(whenDone: string): string;
  /** The most operations of one member in a turn. */
  turnCost: number;
}

/** @param at The slots of the effects and of the answer. */
export function likelihoodCode(
  source: TracedSubjects,
  slots: Slots,
  at: { effects: number; answer: number },
): LikelihoodCode {
  const { density, width, longest, first, rows, cells } = chunkTrials(
    source.density,
    source.trials,
  );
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
  const chunkCost = width * (perRow.filter(Boolean).length + ITERATION_COST) + ITERATION_COST;
  // A scan's rows must be taken in order.
  const team = states ? 1 : Math.min(LARGEST_TEAM, longest);
  const chunksEach = Math.min(Math.ceil(TURN_COST / chunkCost), Math.ceil(longest / team));

  return {
    data,
    team,
    turnCost: lines.length + chunksEach * chunkCost + team * ITERATION_COST,
    // The sum is held as two floats. It starts from minus the offset, which comes in the same form.
    start: (subject) => `
      let subject = ${subject};
      ${word(next)} = data[subject];
      ${word(end)} = data[subject + 1] - 1;
      let offsets = ${whole(`given[piece + ${PIECE.offsets}]`)};
      ${word(high)} = select(given[offsets + 2 * subject], 0, offsets == ${NO_OFFSETS});
      ${word(low)} = select(given[offsets + 2 * subject + 1], 0, offsets == ${NO_OFFSETS});
      ${eachState((i) => `${word(state + i)} = 0;`)}`,
    share: `
      ${depth(0)}
      ${eachState((i) => `var state${i} = ${real(word(state + i))};`)}
      var share = vec2f();
      let next = ${whole(word(next))};
      let stop = min(next + ${chunksEach * team}, ${whole(word(end))});
      for (var chunk = next + member; chunk < stop; chunk += ${team}) {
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
        share = addExactly(share, sum);
      }
      ${eachState((i) => store(state + i, `state${i}`))}
      shares[member * ${LANES} + seat] = share;`,
    gather: (whenDone) => `
      var total = vec2f(${real(word(high))}, ${real(word(low))});
      for (var other = 0; other < ${team}; other++) {
        let share = shares[other * ${LANES} + seat];
        total = addExactly(total + vec2f(0, share.y), share.x);
      }
      let next = ${whole(word(next))} + ${chunksEach * team};
      ${store(next, 'next')} ${store(high, 'total.x')} ${store(low, 'total.y')}
      if (next >= ${whole(word(end))}) {
        ${store(at.answer, 'total.x + total.y')}
        ${whenDone}
      }`,
  };
}
