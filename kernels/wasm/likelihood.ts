/** A subject's log likelihood for four particles, a lane each. */
import type { DensityGraph, Trials } from '../device.js';
import { graphKey } from '../expression/graph.js';
import { lower } from '../expression/lower.js';
import { Block, local, type Value } from './block.js';
import * as wasm from './encode.js';
import { VECTOR, type Heap } from './heap.js';
import { install, type Machine, type Target } from './module.js';
import { splitStages } from './translate.js';

const { get, set, load, loadInt, loadSplat } = wasm;

export interface Likelihood {
  /** Where the effects are read: [effects, 4] float32. */
  effects: number;
  /** Adds the log likelihoods to [4] float64 at `address`. */
  add(subject: number, address: number): void;
}

/** For each parameter, the most effects that it has in any cell. */
function countTerms({ design, effects }: Trials, parameters: number): number[] {
  const terms = new Array<number>(parameters).fill(0);
  for (let row = 0; row * (effects + 1) < design.length; row++) {
    let count = 0;
    for (let e = 0; e < effects; e++) if (design[row * (effects + 1) + e] !== 0) count++;
    terms[row % parameters] = Math.max(terms[row % parameters], count);
  }
  return terms;
}

/**
 * A cell's record has, for each parameter, its constant and then pairs of an effect's address and
 * its coefficient. Gives the byte at which each parameter starts, and lastly the record's size.
 */
function recordOffsets(terms: number[]): number[] {
  const offsets = [0];
  terms.forEach((count, p) => offsets.push(offsets[p] + 4 + 8 * count));
  return offsets;
}

/** A run's record: the addresses of its cell, its first row and the end of its rows. */
const RUN = 12;

function storeCells(heap: Heap, trials: Trials, terms: number[], effectsAt: number): number {
  const { design, effects } = trials;
  const offsets = recordOffsets(terms);
  const cells = terms.length && design.length / (terms.length * (effects + 1));
  const address = heap.allocate(cells * offsets[terms.length]);
  const { f32, i32 } = heap;
  for (let row = 0, at = address / 4; row < cells * terms.length; row++) {
    const end = at + 1 + 2 * terms[row % terms.length];
    f32[at++] = design[row * (effects + 1) + effects];
    for (let e = 0; at < end; e++) {
      // Spare terms point past the last effect, at zeros.
      const coefficient = e < effects ? design[row * (effects + 1) + e] : 1;
      if (coefficient === 0) continue;
      i32[at++] = effectsAt + Math.min(e, effects) * VECTOR;
      f32[at++] = coefficient;
    }
  }
  return address;
}

/** Each row's columns, then its count. */
function storeRows(heap: Heap, { rows, counts }: Trials, columns: number): number {
  const address = heap.allocate(4 * (rows.length + counts.length));
  const { f32 } = heap;
  for (let row = 0, at = address / 4; row < counts.length; row++) {
    for (let c = 0; c < columns; c++) f32[at++] = rows[row * columns + c];
    f32[at++] = counts[row];
  }
  return address;
}

/** (first run, end of the runs, totals). Sums are float64, so any number of trials may be added. */
function sumRuns(target: Target, density: DensityGraph, terms: number[]): wasm.Routine {
  const stages = splitStages(lower<'parameter' | 'column'>(density, 'float32'), 'column', 'state');
  const offsets = recordOffsets(terms);
  const locals = new wasm.Locals(3);
  const [run, lastRun, out] = [0, 1, 2];
  const [cell, row, lastRow] = [locals.integer(), locals.integer(), locals.integer()];
  const hoisted = locals.vectors(stages.hoistedCount);
  const term = locals.vector();
  // Locals start at 0, and one call sums one subject.
  const state = locals.vectors(density.inputs.state ?? 0);

  const perCell = new Block(target);
  function parameter(p: number): Value {
    let total = perCell.once(loadSplat(get(cell), offsets[p]));
    for (let at = offsets[p] + 4; at < offsets[p + 1]; at += 8) {
      const effect = { push: load(loadInt(get(cell), at)) };
      total = perCell.multiplyAdd(effect, { push: loadSplat(get(cell), at + 4) }, total);
    }
    return total;
  }
  const cellValues = stages.outer(perCell, parameter);

  const perRow = new Block(target);
  const column = (c: number): Value => ({ push: loadSplat(get(row), 4 * c) });
  const input = (i: number, source: string): Value =>
    source === 'state' ? local(state[i]) : column(i);
  const [logDensity, ...next] = stages.inner(perRow, input, hoisted.map(local));
  const counted = perRow.op('mul', logDensity, column(density.inputs.column));
  const totals = locals.vectors(2);
  const rowLoop = wasm.repeat(row, 4 * (density.inputs.column + 1), get(lastRow), [
    perRow.emit(locals, [term, ...state], [counted, ...next]),
    totals.map((total, half) => set(total, wasm.addDoubles(get(total), wasm.widen(term, half)))),
  ]);
  const body = [
    totals.map((total, i) => set(total, load(get(out), i * VECTOR))),
    wasm.repeat(run, RUN, get(lastRun), [
      [cell, row, lastRow].map((pointer, i) => set(pointer, loadInt(get(run), 4 * i))),
      perCell.emit(locals, hoisted, cellValues),
      rowLoop,
    ]),
    totals.map((total, i) => wasm.store(get(out), i * VECTOR, get(total))),
  ];
  return { locals, body };
}

export function compileLikelihood(
  machine: Machine,
  density: DensityGraph,
  trials: Trials,
): Likelihood {
  const { heap } = machine;
  const { subjectStart, runStart, runCell } = trials;
  const terms = countTerms(trials, density.inputs.parameter);
  const { sum } = install(machine, `likelihood ${terms} ${graphKey(density)}`, (target) => ({
    sum: sumRuns(target, density, terms),
  }));

  const effects = heap.allocate((trials.effects + 1) * VECTOR);
  const cells = storeCells(heap, trials, terms, effects);
  const cellBytes = recordOffsets(terms)[terms.length];
  const rows = storeRows(heap, trials, density.inputs.column);
  const rowAddress = (run: number): number =>
    rows + runStart[run] * 4 * (density.inputs.column + 1);

  const firstRun = new Int32Array(subjectStart.length);
  let at = (firstRun[0] = heap.allocate(runCell.length * RUN));
  for (let subject = 1; subject < subjectStart.length; subject++) {
    for (let run = subjectStart[subject - 1]; run < subjectStart[subject]; run++) {
      if (runStart[run] === runStart[run + 1]) continue;
      heap.i32[at / 4] = cells + runCell[run] * cellBytes;
      heap.i32[at / 4 + 1] = rowAddress(run);
      heap.i32[at / 4 + 2] = rowAddress(run + 1);
      at += RUN;
    }
    firstRun[subject] = at;
  }

  return {
    effects,
    add(subject, address) {
      if (firstRun[subject] < firstRun[subject + 1]) {
        sum(firstRun[subject], firstRun[subject + 1], address);
      }
    },
  };
}
