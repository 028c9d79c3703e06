/** The host's side of annealing: it launches the routine, and fits a base to where walkers have been. */
import type { Launch, Runner } from '../../kernels/routine/routine.js';
import { eigen, fromEigen } from '../numerics/eigen.js';
import {
  concatenate,
  congruent,
  diagonalMatrix,
  moments,
  multiply,
  multiplyLower,
  type Rescues,
  ridgedCholesky,
  sandwich,
  solveLower,
  transpose,
} from '../numerics/linear.js';
import type { TaskContext } from '../is2/ledger.js';
import { rowsOf } from '../numerics/select.js';
import {
  logStudentDensity,
  standardDeviations,
  student,
  type Student,
  withDf,
} from '../proposals/student.js';
import { fitSkew, unskew } from '../transforms/skew.js';
import { annealingTables, type Base } from './annealing.js';
import type { Objective } from './optimise.js';

/** The annealing routine with the tables of its target. */
export interface Annealer {
  runner: Runner;
  tables: Launch['tables'];
  /** In one step of one walker. */
  operations: number;
}

export interface Walker {
  x: Float64Array;
  /** The target's log density at x, and its gradient. */
  logTarget: number;
  slopes: Float64Array;
  logWeight: number;
}

const ACCEPTANCE = 0.8;

/** A base without skew. */
export function plainBase(normal: Student): Base {
  const { mean, lower } = normal;
  const size = mean.length;
  const scales = standardDeviations(normal);
  const standard = {
    mean: mean.map(() => 0),
    lower: lower.map((entry, i) => entry / scales[Math.floor(i / size)]),
  };
  return {
    skew: { centres: mean, scales, bends: mean.map(() => 0) },
    normal: withDf(standard, Infinity),
    stepSize: 0.4,
  };
}

export function logBaseDensity({ skew, normal }: Base, x: Float64Array): number {
  const { y, logJacobian } = unskew(skew, x);
  return logStudentDensity(normal, y) - logJacobian;
}

function whiten({ skew, normal }: Base, x: Float64Array, slopes?: Float64Array): Float64Array {
  const { y } = unskew(skew, x, slopes);
  return solveLower(
    normal.lower,
    y.map((value, d) => value - normal.mean[d]),
  );
}

async function launch(
  { runner, tables, operations }: Annealer,
  own: Launch['tables'],
  z: Float64Array,
  lanes: number,
  { random, ledger, together }: TaskContext,
): Promise<{ walkers: Walker[]; z: Float64Array; accepted: number }> {
  ledger.operations += lanes * own.settings[0] * operations;
  const results = await runner.run({
    lanes,
    parts: 1,
    tables: { ...tables, ...own },
    inputs: { z },
    seeds: random.seeds(lanes),
    results: ['z out', 'x', 'slopes', 'summary'],
    together,
  });
  const [xs, slopes, summaries] = ['x', 'slopes', 'summary'].map((name) =>
    rowsOf(results[name], lanes),
  );
  return {
    walkers: summaries.map(([logWeight, logTarget], i) => ({
      x: xs[i],
      slopes: slopes[i],
      logTarget,
      logWeight,
    })),
    z: results['z out'],
    accepted: summaries.reduce((sum, summary) => sum + summary[2] / lanes, 0),
  };
}

/** The target as a function to maximise. */
export function objectiveOf(annealer: Annealer, size: number, context: TaskContext): Objective {
  const identity = { mean: new Float64Array(size), lower: diagonalMatrix(Array(size).fill(1)) };
  const tables = annealingTables(plainBase(withDf(identity, Infinity)), 0, 'walk');
  const evaluate = async (points: Float64Array): Promise<Walker[]> =>
    (await launch(annealer, tables, points, points.length / size, context)).walkers;
  return {
    values: async (_, points) =>
      Float64Array.from(await evaluate(points), ({ logTarget }) => logTarget),
    gradients: async (_, points) =>
      concatenate((await evaluate(points)).map(({ slopes }) => slopes)),
  };
}

/** Draws from the base, annealed to the target. The mean of their weights is its integral. */
export async function anneal(
  annealer: Annealer,
  base: Base,
  stages: number,
  count: number,
  context: TaskContext,
): Promise<Walker[]> {
  const z = context.random.normals(count * base.normal.mean.length);
  return (await launch(annealer, annealingTables(base, stages - 1, 'anneal'), z, count, context))
    .walkers;
}

/** Moves each start on through so many places, which are returned by place and then by walker. Draws that count must not `tune` the step. */
export async function walk(
  annealer: Annealer,
  base: Base,
  starts: Float64Array[],
  { places, spacing, tune }: { places: number; spacing: number; tune?: boolean },
  context: TaskContext,
): Promise<{ visited: Walker[]; stepSize: number }> {
  if (!places) return { visited: [], stepSize: base.stepSize };
  let z = concatenate(starts.map((x) => whiten(base, x)));
  let { stepSize } = base;
  const visited: Walker[] = [];
  for (let place = 0; place < places; place++) {
    const moved = await launch(
      annealer,
      annealingTables({ ...base, stepSize }, spacing, 'walk'),
      z,
      starts.length,
      context,
    );
    if (tune) stepSize = Math.min(1, stepSize * Math.exp(moved.accepted / spacing - ACCEPTANCE));
    visited.push(...moved.walkers);
    z = moved.z;
  }
  return { visited, stepSize };
}

/**
 * The covariance is the geometric mean of the walkers' and the inverse of their gradients' (Seyboldt
 * and others, 2023). For a normal target that is exact from few places, where their covariance alone
 * needs many times the square of the dimension. The old base fills in what they leave open.
 */
export function refitBase(old: Base, visited: Walker[], rescues: Rescues): Base {
  const { lower, mean } = old.normal;
  const size = mean.length;
  const base = { ...old, skew: fitSkew(visited.map(({ x }) => x)) };
  const upper = transpose(lower, size);
  const slopes = visited.map((walker) => walker.slopes.slice());
  const places = visited.map(({ x }, i) => whiten(base, x, slopes[i]));
  const [spread, pull] = [places, slopes.map((slope) => multiply(upper, slope))].map((rows) => {
    const found = moments(concatenate(rows), size);
    for (let i = 0; i < size; i++) found.covariance[i * size + i] += (0.3 * size) / rows.length;
    return found;
  });
  const factor = ridgedCholesky(spread.covariance, size, rescues);
  const { values, vectors } = eigen(
    congruent(transpose(factor, size), pull.covariance, size),
    size,
  );
  const roots = values.map((value) => 1 / Math.sqrt(Math.max(value, 1e-12)));
  const scale = sandwich(factor, fromEigen(vectors, roots), size);
  const shift = multiply(scale, pull.mean).map((value, i) => value + spread.mean[i]);
  const centre = multiplyLower(lower, shift).map((value, i) => value + mean[i]);
  return { ...base, normal: student(centre, sandwich(lower, scale, size), Infinity, rescues) };
}
