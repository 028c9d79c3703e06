/** Sums of weights and of their squares. Log weights come as float32, less their largest. */
import { Block, local, type Value } from './block.js';
import { expWithinRange, log } from './elementary.js';
import * as wasm from './encode.js';
import { LANES, VECTOR } from './heap.js';
import type { Target } from './module.js';

const { get, set, load, loadSplat, store, repeat, advance } = wasm;

/** Vectors of draws that share each load of a feature. With four particles they fill x86's registers. */
const DRAW_VECTORS = 2;
export const DRAW_TILE = DRAW_VECTORS * LANES;
/** Particles whose exponentials are taken together; more would spill registers. */
const WEIGHTS_PER_STEP = 2;

/**
 * The record of a tile of draws starts with these arrays of [DRAW_TILE], at these bytes: the present
 * group's largest log weight and its two sums relative to that, in float32; then the totals over
 * groups, in float64. The coefficients follow, [features, DRAW_TILE].
 */
const ROW = DRAW_TILE * 4;
export const RECORD = {
  largest: 0,
  sum: ROW,
  squares: 2 * ROW,
  logMeans: 3 * ROW,
  variances: 5 * ROW,
  coefficients: 7 * ROW,
};

/** Stands for −∞ as a largest value, since −∞ − (−∞) is NaN. */
const LOWEST = -3e38;
/** A weight this far below the largest adds nothing, and its square would be slow: subnormal. */
const NEGLIGIBLE = -40;

const range = (count: number): number[] => [...Array(count).keys()];

function weight(block: Block, logWeight: Value): Value {
  return block.op(
    'andNot',
    expWithinRange(block, logWeight),
    block.op('less', logWeight, NEGLIGIBLE),
  );
}

/** (log weights, their end, out): writes each lane's Σw, then each lane's Σw². */
export function moments(target: Target): wasm.Routine {
  const [block, locals] = [new Block(target), new wasm.Locals(3)];
  const [at, end, out] = [0, 1, 2];
  const sums = locals.vectors(2);
  const w = weight(block, block.once(load(get(at))));
  const next = [block.op('add', local(sums[0]), w), block.multiplyAdd(w, w, local(sums[1]))];
  const body = [
    repeat(at, VECTOR, get(end), block.emit(locals, sums, next)),
    sums.map((sum, i) => store(get(out), i * VECTOR, get(sum))),
  ];
  return { locals, body };
}

/** Adds features · coefficients to `scores` [particle][vector of draws], moving `feature` past them. */
function product(
  target: Target,
  locals: wasm.Locals,
  { feature, record, features }: { feature: number; record: number; features: number },
  scores: number[][],
): wasm.Code {
  const [coefficient, end] = [locals.integer(), locals.integer()];
  const block = new Block(target);
  const draws = range(DRAW_VECTORS).map((v) =>
    block.once(load(get(coefficient), RECORD.coefficients + v * VECTOR)),
  );
  const next = scores.flatMap((row, lane) => {
    const value = block.once(loadSplat(get(feature), 4 * lane));
    return row.map((score, v) => block.multiplyAdd(value, draws[v], local(score)));
  });
  // Not unrolled: V8 would do all the loads first, and run out of registers.
  const step = [block.emit(locals, scores.flat(), next), advance(feature, VECTOR)];
  return [
    set(coefficient, get(record)),
    [set(end, get(record)), advance(end, features * ROW)],
    repeat(coefficient, ROW, get(end), step),
  ];
}

/**
 * (record, log weights, their end, features, scratch, shift): folds particles into a tile of draws.
 * Lanes are draws. The float32 at `shift` moves the sums so far to the log weights' new origin.
 */
export function fold(target: Target, features: number): wasm.Routine {
  const locals = new wasm.Locals(6);
  const [record, logWeight, end, feature, scratch, shift] = range(6);
  const [at, last] = [locals.integer(), locals.integer()];
  const scores = range(LANES).map(() => locals.vectors(DRAW_VECTORS));
  const [before, largest, sums, squares] = range(4).map(() => locals.vectors(DRAW_VECTORS));
  const field = (offset: number, v: number): Value => ({
    push: load(get(record), offset + v * VECTOR),
  });
  const scoreAt = (lane: number, v: number): number => lane * ROW + v * VECTOR;
  /** One block for all vectors of draws, which sets their place in each of `destinations`. */
  function each(destinations: number[][], build: (block: Block, v: number) => Value[]): wasm.Code {
    const block = new Block(target);
    const values = range(DRAW_VECTORS).flatMap((v) => build(block, v));
    const places = range(DRAW_VECTORS).flatMap((v) => destinations.map((row) => row[v]));
    return block.emit(locals, places, values);
  }

  const start = each([before, largest], (block, v) => {
    const moved = block.op('add', field(RECORD.largest, v), { push: loadSplat(get(shift)) });
    return [moved, block.op('pmax', moved, LOWEST)];
  });
  const score = repeat(logWeight, VECTOR, get(end), [
    scores.map((row, lane) => row.map((s) => set(s, loadSplat(get(logWeight), 4 * lane)))),
    product(target, locals, { feature, record, features }, scores),
    each([largest], (block, v) => {
      const values = scores.map((row) => local(row[v]));
      values.forEach((value, lane) => block.store(get(last), scoreAt(lane, v), value));
      return [values.reduce((a, b) => block.op('pmax', a, b), local(largest[v]))];
    }),
    advance(last, LANES * ROW),
  ]);
  const rescale = each([sums, squares], (block, v) => {
    const scale = weight(block, block.op('sub', local(before[v]), local(largest[v])));
    return [
      block.op('mul', field(RECORD.sum, v), scale),
      block.op('mul', field(RECORD.squares, v), block.op('mul', scale, scale)),
    ];
  });
  const accumulate = each([sums, squares], (block, v) => {
    const weights = range(WEIGHTS_PER_STEP).map((lane) =>
      weight(block, block.op('sub', { push: load(get(at), scoreAt(lane, v)) }, local(largest[v]))),
    );
    return [
      block.op(
        'add',
        local(sums[v]),
        weights.reduce((a, b) => block.op('add', a, b)),
      ),
      weights.reduce((total, w) => block.multiplyAdd(w, w, total), local(squares[v])),
    ];
  });
  const body = [
    [start, set(last, get(scratch)), score],
    [rescale, set(at, get(scratch)), repeat(at, WEIGHTS_PER_STEP * ROW, get(last), accumulate)],
    [largest, sums, squares].map((row, i) =>
      row.map((value, v) => store(get(record), i * ROW + v * VECTOR, get(value))),
    ),
  ];
  return { locals, body };
}

/** (record, share): adds a group's result to the totals and clears its sums. `share` holds 1/N. */
export function finish(target: Target): wasm.Routine {
  const locals = new wasm.Locals(2);
  const [record, share] = [get(0), { push: loadSplat(get(1)) }];
  const results = locals.vectors(2);
  const body = range(DRAW_VECTORS).map((v) => {
    const block = new Block(target);
    const offsets = [RECORD.largest, RECORD.sum, RECORD.squares].map((at) => at + v * VECTOR);
    const [largest, sum, squares] = offsets.map((at) => block.once(load(record, at)));
    const logMean = block.op('add', largest, log(block, block.op('mul', sum, share)));
    const excess = block.op('sub', block.op('div', squares, block.op('mul', sum, sum)), share);
    const variance = block.select(block.op('lessEqual', sum, 0), 1, block.op('pmax', excess, 0));
    return [
      block.emit(locals, results, [logMean, variance]),
      offsets.map((at) => store(record, at, target.constant(0))),
      [RECORD.logMeans, RECORD.variances].map((totals, i) =>
        [0, 1].map((half) => {
          const at = totals + (2 * v + half) * VECTOR;
          return store(record, at, wasm.addDoubles(load(record, at), wasm.widen(results[i], half)));
        }),
      ),
    ];
  });
  return { locals, body };
}
