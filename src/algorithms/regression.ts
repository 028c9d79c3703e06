/**
 * Fits a normal to noisy values of a log density, by least squares on a quadratic. Weighted moments need
 * a rare draw to show that a direction is wider than thought, and this sees it in every draw.
 */
import { eigen, fromEigen } from '../numerics/eigen.js';
import {
  addOuter,
  diagonalMatrix,
  dot,
  fromCholesky,
  multiply,
  multiplyLower,
  type Rescues,
  ridgedCholesky,
  sandwich,
  solveLower,
  solveTransposed,
} from '../numerics/linear.js';
import { tempered } from '../numerics/temper.js';
import { student, type Student } from '../proposals/student.js';

export interface Observation {
  point: Float64Array;
  logDensity: number;
}

export interface Regressed {
  normal: Student;
  /** Twice the Kullback–Leibler divergence of the new normal from the old, for each number in a whole quadratic. */
  change: number;
  /** The variance of the log density around the quadratic. */
  residual: number;
}

/** The share of the points that stay effective, when those of low density are weighed down. */
const KEPT_SHARE = 0.7;
/** The old normal counts as so many points, for each number in the quadratic. */
const MEMORY = 0.15;
/** No variance changes more than this many times in a step, and the mean moves no further, in SDs. */
const MOST_CHANGE = 3;

/** The numbers in a quadratic, whose only products are those of the first `free` coordinates. */
export const quadraticSize = (size: number, free = size): number =>
  1 + size + (free * (free + 1)) / 2;

/** Terms that are orthonormal under the standard normal: 1, each z, and then the products. */
function terms(z: Float64Array, free: number): Float64Array {
  const all = new Float64Array(quadraticSize(z.length, free)).fill(1);
  all.set(z, 1);
  for (let i = 0, at = 1 + z.length; i < free; i++) {
    for (let k = 0; k <= i; k++) all[at++] = i === k ? (z[i] * z[i] - 1) / Math.SQRT2 : z[i] * z[k];
  }
  return all;
}

function regressFirst(
  old: Student,
  observations: Observation[],
  free: number,
  rescues: Rescues,
): Regressed {
  const size = old.mean.length;
  const width = quadraticSize(size, free);
  const possible = observations.filter(({ logDensity }) => Number.isFinite(logDensity));
  if (!possible.length) return { normal: old, change: Infinity, residual: Infinity };
  const weights = tempered(
    Float64Array.from(possible, ({ logDensity }) => logDensity),
    KEPT_SHARE * possible.length,
  );
  const zs = possible.map(({ point }) =>
    solveLower(
      old.lower,
      point.map((value, d) => value - old.mean[d]),
    ),
  );
  const rows = zs.map((z) => terms(z, free));
  const gaps = Float64Array.from(
    possible,
    ({ logDensity }, i) => logDensity + dot(zs[i], zs[i]) / 2,
  );
  const level = dot(gaps, weights);

  const cross = new Float64Array(width * width);
  const pull = new Float64Array(width);
  rows.forEach((row, i) => {
    addOuter(cross, row, weights[i]);
    for (let k = 0; k < width; k++) pull[k] += weights[i] * row[k] * (gaps[i] - level);
  });
  const ridge = (MEMORY * width) / possible.length;
  for (let k = 1; k < width; k++) cross[k * width + k] += ridge;
  const lower = ridgedCholesky(cross, width, rescues);
  const fitted = solveTransposed(lower, solveLower(lower, pull));

  const curvature = diagonalMatrix(new Float64Array(size).fill(1));
  for (let i = 0, at = 1 + size; i < free; i++) {
    for (let k = 0; k <= i; k++, at++)
      curvature[i * size + k] = curvature[k * size + i] =
        i === k ? 1 - Math.SQRT2 * fitted[at] : -fitted[at];
  }
  const { values, vectors } = eigen(curvature, size);
  const variances = values.map(
    (value) => 1 / Math.min(Math.max(value, 1 / MOST_CHANGE), MOST_CHANGE),
  );
  const metric = fromEigen(vectors, variances);
  const move = multiply(metric, fitted.slice(1, 1 + size));
  const squares = dot(move, move);
  const step = multiplyLower(
    old.lower,
    move.map((value) => value * Math.min(1, MOST_CHANGE / Math.sqrt(squares))),
  );
  const misses = gaps.map((gap, i) => (gap - level - dot(rows[i], fitted)) ** 2);
  return {
    normal: student(
      step.map((value, d) => value + old.mean[d]),
      sandwich(old.lower, metric, size),
      Infinity,
      rescues,
    ),
    change:
      variances.reduce((sum, variance) => sum + variance - 1 - Math.log(variance), squares) /
      quadraticSize(size),
    residual: dot(misses, weights) * (1 + width / (KEPT_SHARE * possible.length)),
  };
}

const picked = (point: Float64Array, order: number[]): Float64Array =>
  Float64Array.from(order, (d) => point[d]);

function reordered({ mean, lower }: Student, order: number[], rescues: Rescues): Student {
  const size = mean.length;
  const covariance = fromCholesky(lower, size);
  const entries = order.flatMap((i) => order.map((k) => covariance[i * size + k]));
  return student(picked(mean, order), Float64Array.from(entries), Infinity, rescues);
}

/** With `free` coordinates, the others keep their slopes on those and their covariance given them, and far fewer observations will do. */
export function regress(
  old: Student,
  observations: Observation[],
  rescues: Rescues,
  free?: number[],
): Regressed {
  if (!free) return regressFirst(old, observations, old.mean.length, rescues);
  const order = [...new Set([...free, ...old.mean.keys()])];
  const found = regressFirst(
    reordered(old, order, rescues),
    observations.map(({ point, logDensity }) => ({ point: picked(point, order), logDensity })),
    free.length,
    rescues,
  );
  const back = order.map((_, d) => order.indexOf(d));
  return { ...found, normal: reordered(found.normal, back, rescues) };
}
