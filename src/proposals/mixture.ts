import { moments, type Rescues } from '../numerics/linear.js';
import type { Random } from '../numerics/random.js';
import {
  drawStudent,
  logDrop,
  logStudentDensity,
  squaredDistance,
  student,
  type Student,
} from './student.js';

export interface Mixture {
  /** They sum to 1. */
  weights: Float64Array;
  components: Student[];
}

export function drawMixture(mixture: Mixture, random: Random, out?: Float64Array): Float64Array {
  return drawStudent(mixture.components[random.categorical(mixture.weights)], random, out);
}

/** At the point that starts at x[at]. */
export function logMixtureDensity(
  { weights, components }: Mixture,
  x: Float64Array,
  at = 0,
): number {
  let top = -Infinity;
  let sum = 0;
  for (let k = 0; k < components.length; k++) {
    const logDensity = logStudentDensity(components[k], x, at);
    if (logDensity > top) {
      sum = sum * Math.exp(top - logDensity) + weights[k];
      top = logDensity;
    } else if (logDensity > -Infinity) sum += weights[k] * Math.exp(logDensity - top);
  }
  return top + Math.log(sum);
}

export interface FitSettings {
  /** At most this many: one that is left with too few points is dropped. */
  components: number;
  /** Infinity, the default, fits normals. */
  df?: number;
  /** One for each point, on any scale; equal if missing. */
  weights?: ArrayLike<number>;
  iterations?: number;
  /** Goes on from this mixture, with its own number of components and degrees of freedom. */
  start?: Mixture;
  /** Each scale matrix is pulled towards that of all points, as by this many more points. */
  shrinkage?: number;
  rescues?: Rescues;
}

export interface Fit {
  mixture: Mixture;
  /** Summed over the points, with weights that average 1, before the last update. */
  logLikelihood: number;
}

/** Weighted EM for points [count, size]. */
export function fitMixture(
  points: Float64Array,
  size: number,
  settings: FitSettings,
  random: Random,
): Fit {
  const { df = Infinity, iterations = 20, shrinkage = 1 } = settings;
  const count = points.length / size;
  const weights = settings.weights
    ? Float64Array.from(settings.weights)
    : new Float64Array(count).fill(1);
  const total = weights.reduce((sum, weight) => sum + weight);
  for (let n = 0; n < count; n++) weights[n] *= count / total;
  const { mean, covariance } = moments(points, size, weights);

  /** The M step. `shares` are weights times responsibilities; `pulls` also discount far points. */
  function update(shares: Float64Array[], pulls: Float64Array[], dfs: number[]): Mixture {
    const sizes = shares.map((share) => share.reduce((sum, value) => sum + value));
    const enough = Math.min(size + 1, Math.max(...sizes));
    const kept = sizes.flatMap((members, k) => (members >= enough ? [k] : []));
    const members = kept.reduce((sum, k) => sum + sizes[k], 0);
    const components = kept.map((k) => {
      const own = moments(points, size, pulls[k]);
      const blend = shrinkage / (sizes[k] + shrinkage);
      const scale = own.covariance.map((value, i) => value + blend * (covariance[i] - value));
      return student(own.mean, scale, dfs[k], settings.rescues);
    });
    return { weights: Float64Array.from(kept, (k) => sizes[k] / members), components };
  }

  let mixture = settings.start;
  if (!mixture) {
    const whole = student(mean, covariance, df, settings.rescues);
    const shares = slices(points, weights, whole, settings.components, random);
    mixture = update(shares, shares, Array(shares.length).fill(df));
  }
  let logLikelihood = -Infinity;
  for (let step = 0; step < iterations; step++) {
    const expected = expectation(points, weights, mixture);
    const dfs: number[] = mixture.components.map((component) => component.df);
    mixture = update(expected.shares, expected.pulls, dfs);
    const gain = expected.logLikelihood - logLikelihood;
    logLikelihood = expected.logLikelihood;
    if (gain < 1e-4 * count) break;
  }
  return { mixture, logLikelihood };
}

/** Equal slices across the direction in which the points are most skewed, to start EM from. */
function slices(
  points: Float64Array,
  weights: Float64Array,
  whole: Student,
  count: number,
  random: Random,
): Float64Array[] {
  if (count === 1) return [weights];
  const size = whole.mean.length;
  // Symmetric points have no such direction, so it starts from a faint random one.
  const far = drawStudent(whole, random).map((value, i) => 1e-3 * (value - whole.mean[i]));
  weights.forEach((weight, n) => {
    const pull = (weight * squaredDistance(whole, points, n * size)) / weights.length;
    for (let i = 0; i < size; i++) far[i] += pull * (points[n * size + i] - whole.mean[i]);
  });
  const beyond = { ...whole, mean: far.map((value, i) => value + whole.mean[i]) };
  const along = weights.map(
    (_, n) => squaredDistance(whole, points, n * size) - squaredDistance(beyond, points, n * size),
  );
  const shares = Array.from({ length: count }, () => new Float64Array(weights.length));
  let passed = 0;
  for (const n of Int32Array.from(weights.keys()).sort((a, b) => along[a] - along[b])) {
    shares[Math.min(count - 1, Math.floor((count * passed) / weights.length))][n] = weights[n];
    passed += weights[n];
  }
  return shares;
}

function expectation(
  points: Float64Array,
  weights: Float64Array,
  mixture: Mixture,
): { shares: Float64Array[]; pulls: Float64Array[]; logLikelihood: number } {
  const { components } = mixture;
  const size = components[0].mean.length;
  const shares = components.map(() => new Float64Array(weights.length));
  const pulls = components.map(() => new Float64Array(weights.length));
  const terms = new Float64Array(components.length);
  let logLikelihood = 0;
  for (let n = 0; n < weights.length; n++) {
    if (weights[n] === 0) continue;
    let top = -Infinity;
    for (let k = 0; k < terms.length; k++) {
      const { df, logPeak } = components[k];
      const squared = squaredDistance(components[k], points, n * size);
      terms[k] = logPeak - logDrop(squared, size, df);
      pulls[k][n] = df === Infinity ? 1 : (df + size) / (df + squared);
      if (terms[k] > top) top = terms[k];
    }
    let sum = 0;
    for (let k = 0; k < terms.length; k++) {
      sum += terms[k] = mixture.weights[k] * Math.exp(terms[k] - top);
    }
    logLikelihood += weights[n] * (top + Math.log(sum));
    for (let k = 0; k < terms.length; k++) {
      pulls[k][n] *= shares[k][n] = (weights[n] * terms[k]) / sum;
    }
  }
  return { shares, pulls, logLikelihood };
}
