/**
 * A tile as tensor operations. A strip is STRIP particles of one group, and a lane is one place in
 * a strip, so that any number of groups and particles fits one shape.
 */
import { dependsOn } from '../expression/lower.js';
import type { TiledProgram } from '../tiling/device.js';
import { evaluate, type Ops } from './ops.js';

export const STRIP = 8;

export interface Feeds<T> {
  /** [points, point inputs] */
  points: T;
  /** [strips, STRIP]: each lane's point. */
  lanePoint: T;
  /** [groups, group inputs] */
  groupValues: T;
  /** [strips, 1]: each strip's group. */
  stripGroup: T;
  /** [strips, STRIP] of zeros. */
  blank: T;
  /** [chunks a round, strips]: the chunks of the first round. */
  firstChunks: T;
  /** [strips]: the empty chunk that ends each strip's subject. */
  lastChunk: T;
  chunksPerRound: T;
  rounds: T;
  /** [groups, particles]: each particle's lane. */
  lane: T;
  /** [groups, particles]: 1 for a particle and 0 for padding. */
  real: T;
  /** [draws, features] */
  coefficients: T;
}

/** The tables of `Chunks`, which stay on the device. */
export interface Resident<T> {
  rows: T;
  cells: T;
}

export type Result = 'logWeights' | 'average' | 'shared';

/** Runs a stage on its inputs. In a graph, each is a function that XLA compiles for their shapes. */
export type Stage<T> = (name: string, inputs: T[], body: (ops: Ops<T>, inputs: T[]) => T[]) => T[];

/** The log likelihood that one round of chunks adds, [strips, STRIP], and then the next state. */
function sumChunks<T>(
  ops: Ops<T>,
  { chunks }: TiledProgram,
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

/** Makes the particles and weighs them: the log weights, [lanes], and features, [features, lanes]. */
function weigh<T>(ops: Ops<T>, program: TiledProgram, inputs: T[]): T[] {
  const { particle, effects, features } = program;
  const [points, values, blank, firstChunks, lastChunk, stride, rounds, rows, cells] = inputs;
  const perLane = dependsOn(particle, 'point');
  const outputs = evaluate(ops, particle, {
    point: particle.inputs.point ? ops.unstack(points, particle.inputs.point) : [],
    group: particle.inputs.group ? ops.unstack(values, particle.inputs.group) : [],
  }).map((output, i) => (perLane[particle.outputs[i]] ? output : ops.apply('add', output, blank)));
  const [zeros, ...effect] = [blank, ...outputs.slice(0, effects)].map((x) =>
    ops.reshape(x, [1, -1, STRIP, 1]),
  );
  const start = new Array<T>(program.chunks.density.inputs.state).fill(zeros);
  const [logLikelihoods] = ops.repeat(
    rounds,
    [blank, blank, firstChunks, ...start],
    [lastChunk, stride, zeros, rows, cells, ...effect],
    (ops, [total, excess, next, ...state], [last, stride, zeros, ...data]) => {
      const [term, ...after] = sumChunks(ops, program, ops.apply('min', next, last), data, state);
      return [
        ...addExactly(ops, total, excess, term),
        ops.apply('add', next, stride),
        // A loop's values must keep their shape, whichever inputs reach them.
        ...after.map((x) => ops.apply('add', x, zeros)),
      ];
    },
  );
  const logWeights = ops.reshape(ops.apply('add', logLikelihoods, outputs[effects]), [-1]);
  if (!features) return [logWeights];
  return [logWeights, ops.reshape(ops.stack(outputs.slice(effects + 1)), [features, -1])];
}

/** Takes the largest of the last axis out of log weights. It is finite, so that −∞ stays −∞. */
function centre<T>(ops: Ops<T>, logWeights: T, axis: number): [centred: T, largest: T] {
  const largest = ops.apply('max', ops.max(logWeights, axis), ops.scalar(-1e30));
  return [ops.apply('sub', logWeights, ops.expand(largest, axis)), largest];
}

/** log(Σw / N) and Σw² / (Σw)² − 1/N over the last axis. */
function moments<T>(ops: Ops<T>, centred: T, axis: number, particles: T): [T, T] {
  const [zero, one] = [ops.scalar(0), ops.scalar(1)];
  const weights = ops.apply('exp', centred);
  const sum = ops.sum(weights, axis);
  const squares = ops.sum(ops.apply('mul', weights, weights), axis);
  const share = ops.apply('div', squares, ops.apply('mul', sum, sum));
  const variance = ops.apply(
    'max',
    ops.apply('sub', share, ops.apply('div', one, particles)),
    zero,
  );
  return [
    ops.apply('log', ops.apply('div', sum, particles)),
    ops.apply('select', ops.apply('lessEqual', sum, zero), one, variance),
  ];
}

/** The fields of `TileAverages`, in order. The features and coefficients come only for sharing. */
function average<T>(ops: Ops<T>, [lanes, lane, real, features, coefficients]: T[]): T[] {
  const [zero, none] = [ops.scalar(0), ops.scalar(-Infinity)];
  const particles = ops.sum(real, 1);
  const isReal = ops.apply('less', zero, real);
  const logWeights = ops.apply('select', isReal, ops.gather(lanes, lane, 0), none);
  const [centred, offsets] = centre(ops, logWeights, 1);
  if (!coefficients) return [offsets, ...moments(ops, centred, 1, particles)];

  // The features of a particle without weight may be anything.
  const hasWeight = ops.apply('less', none, logWeights);
  const kept = ops.apply('select', hasWeight, ops.gather(features, lane, 1), zero);
  const shifted = ops.apply('add', ops.contract(coefficients, kept), centred);
  const [relative, largest] = centre(ops, shifted, 2);
  const [logMeans, variances] = moments(ops, relative, 2, particles);
  const isGroup = ops.apply('less', zero, particles);
  const overGroups = (x: T): T => ops.sum(ops.apply('select', isGroup, x, zero), 1);
  return [offsets, overGroups(ops.apply('add', logMeans, largest)), overGroups(variances)];
}

export function runTile<T>(
  ops: Ops<T>,
  stage: Stage<T>,
  program: TiledProgram,
  result: Result,
  feeds: Feeds<T> & Resident<T>,
): T[] {
  const { blank, firstChunks, lastChunk, chunksPerRound, rounds, rows, cells } = feeds;
  const { point, group } = program.particle.inputs;
  // Outside the stages, since the shapes that come in are the caller's.
  const spread = (table: T, index: T): T => ops.transpose(ops.gather(table, index, 0), [2, 0, 1]);
  const points = point ? spread(feeds.points, feeds.lanePoint) : blank;
  const values = group ? spread(feeds.groupValues, feeds.stripGroup) : blank;
  const [logWeights, features] = stage(
    'weigh',
    [points, values, blank, firstChunks, lastChunk, chunksPerRound, rounds, rows, cells],
    (ops, inputs) => weigh(ops, program, inputs),
  );
  if (result === 'logWeights') return [logWeights];
  const shared = result === 'shared' ? [features, feeds.coefficients] : [];
  return stage(result, [logWeights, feeds.lane, feeds.real, ...shared], average);
}
