/**
 * Steps that bring a normal to a log density which is a sum over many subjects, from its values alone.
 * They work in the normal's own standard deviations.
 */
import { eigen, fromEigen } from '../numerics/eigen.js';
import { effectiveSize, normalise } from '../numerics/log-sum.js';
import { temper } from '../numerics/temper.js';
import {
  addOuter,
  concatenate,
  diagonalMatrix,
  dot,
  moments,
  multiply,
  multiplyLower,
  type Rescues,
  ridgedCholesky,
  sandwich,
  solveLower,
} from '../numerics/linear.js';
import type { Random } from '../numerics/random.js';
import { student, type Student } from '../proposals/student.js';

/** For each point, the log prior and then the subjects' terms. */
export type Summands = (points: Float64Array[]) => Promise<Float64Array[]>;

export interface Step {
  normal: Student;
  /** The squared distance to where the mode seemed to be, in standard deviations. */
  distance: number;
}

/** Multiples of a step, of which the best is taken. */
const LENGTHS = [0, 0.25, 0.5, 0.75, 1, 1.4, 2, 2.8];
/** No variance grows or shrinks more than this many times in a step, for want of a curvature. */
const MOST_CHANGE = 9;

/** The share of the draws that stay effective when weights are tempered, and of a change that is always made. */
const KEPT_SHARE = 0.4;
const LEAST_TRUST = 0.3;

const total = (terms: Float64Array): number => terms.reduce((sum, term) => sum + term, 0);
const finite = (value: number, otherwise: number): number =>
  Number.isFinite(value) ? value : otherwise;
const times = (z: Float64Array, factor: number): Float64Array => z.map((value) => value * factor);
const pointAt = ({ mean, lower }: Student, z: Float64Array): Float64Array =>
  multiplyLower(lower, z.slice()).map((value, d) => value + mean[d]);
const axesOf = ({ mean }: Student): Float64Array[] =>
  Array.from(mean, (_, d) => new Float64Array(mean.length).with(d, 1));

/** The terms at the mean; and for each direction, their change along it and their bend. */
async function probe(
  summands: Summands,
  normal: Student,
  directions: Float64Array[],
): Promise<{ slope: Float64Array; bend: Float64Array }[]> {
  const points = directions.flatMap((z) => [pointAt(normal, z), pointAt(normal, times(z, -1))]);
  const [centre, ...around] = await summands([normal.mean, ...points]);
  return directions.map((_, i) => ({
    slope: centre.map((_, j) => finite((around[2 * i][j] - around[2 * i + 1][j]) / 2, 0)),
    bend: centre.map((value, j) => 2 * value - around[2 * i][j] - around[2 * i + 1][j]),
  }));
}

/** Newton's step with a line search. It goes no further than `reach`, squared. */
async function advance(
  summands: Summands,
  normal: Student,
  gradient: Float64Array,
  curvature: Float64Array,
  reach: number,
  rescues: Rescues,
): Promise<Step> {
  const size = gradient.length;
  const { values, vectors } = eigen(curvature, size);
  const metric = fromEigen(
    vectors,
    values.map((value) => 1 / Math.max(Math.abs(value), 1 / MOST_CHANGE)),
  );
  const direction = multiply(metric, gradient);
  const distance = dot(direction, gradient);
  const ends = LENGTHS.map((length) =>
    pointAt(normal, times(direction, length * Math.min(1, Math.sqrt(reach / distance)))),
  );
  const heights = (await summands(ends)).map((terms) => finite(total(terms), -Infinity));
  const best = heights.indexOf(Math.max(...heights));
  return {
    normal: student(ends[best], sandwich(normal.lower, metric, size), Infinity, rescues),
    distance,
  };
}

/**
 * The outer product of the subjects' scores stands for the curvature (Berndt and others, 1974). That takes
 * two values for each coordinate, but is only rough where the model is wrong. The terms must be smooth.
 */
export async function scoringStep(
  summands: Summands,
  normal: Student,
  rescues: Rescues,
): Promise<Step> {
  const size = normal.mean.length;
  const along = await probe(summands, normal, axesOf(normal));
  const subjects = along[0].slope.length - 1;
  const scores = new Float64Array(subjects * size).map(
    (_, at) => along[at % size].slope[1 + Math.floor(at / size)],
  );
  const scatter = moments(scores, size).covariance.map((entry) => entry * subjects);
  // Few subjects cannot show every direction, so the bends along the axes have a say too.
  const trust = subjects / (subjects + size);
  const curvature = scatter.map((entry) => trust * entry);
  along.forEach(({ bend }, d) => {
    const own = Math.max(0, finite(total(bend) - bend[0], MOST_CHANGE));
    const lack = Math.max(0, own / 2 - scatter[d * size + d]);
    curvature[d * size + d] += (1 - trust) * own + lack + Math.max(0, finite(bend[0], MOST_CHANGE));
  });
  // A subject's term is trusted to about its own standard deviation.
  return advance(
    summands,
    normal,
    Float64Array.from(along, ({ slope }) => total(slope)),
    curvature,
    subjects / 2,
    rescues,
  );
}

/** With the true curvature, which takes the square of the coordinates in values. The terms must be smooth. */
export async function newtonStep(
  summands: Summands,
  normal: Student,
  rescues: Rescues,
): Promise<Step> {
  const size = normal.mean.length;
  const axes = axesOf(normal);
  const pairs = axes.flatMap((_, i) => axes.slice(0, i).map((_, k) => [i, k]));
  const found = await probe(summands, normal, [
    ...axes,
    ...pairs.map(([i, k]) => axes[i].with(k, 1)),
  ]);
  const bends = found.map(({ bend }) => total(bend));
  const curvature = new Float64Array(size * size);
  axes.forEach((_, d) => (curvature[d * size + d] = finite(bends[d], MOST_CHANGE)));
  pairs.forEach(
    ([i, k], at) =>
      (curvature[i * size + k] = curvature[k * size + i] =
        finite((bends[size + at] - bends[i] - bends[k]) / 2, 0)),
  );
  return advance(
    summands,
    normal,
    Float64Array.from(axes, (_, d) => total(found[d].slope)),
    curvature,
    4 * size,
    rescues,
  );
}

/**
 * Moves the normal towards the weighted moments of twice `pairs` draws, whose terms may be noisy. The draws'
 * own moments are exactly the normal's, so only the weights can move it. `spread` is log E w² / (E w)².
 */
export async function matchingStep(
  summands: Summands,
  normal: Student,
  pairs: number,
  random: Random,
  rescues: Rescues,
): Promise<Step & { spread: number }> {
  const size = normal.mean.length;
  const raw = Array.from({ length: pairs }, () => random.normals(size));
  const second = new Float64Array(size * size);
  for (const z of raw) addOuter(second, z, 1 / pairs);
  const lower = ridgedCholesky(second, size, rescues);
  const draws = raw.map((z) => solveLower(lower, z)).flatMap((z) => [z, times(z, -1)]);
  const found = await summands(draws.map((z) => pointAt(normal, z)));
  const logWeights = Float64Array.from(
    found,
    (terms, i) => finite(total(terms), -Infinity) + dot(draws[i], draws[i]) / 2,
  );
  const possible = logWeights.filter(Number.isFinite).length;
  if (!possible) return { normal, distance: Infinity, spread: Infinity };
  const { weights, power } = temper(logWeights, KEPT_SHARE * possible);
  const { mean, covariance } = moments(concatenate(draws), size, weights);
  // Chance alone moves each moment by so much, so the part of a change that it explains is not made.
  const chance = 1 / effectiveSize(weights) - 1 / draws.length;
  const trusted = (change: Float64Array, numbers: number): Float64Array =>
    times(change, Math.max(LEAST_TRUST, 1 - (numbers * chance) / dot(change, change) || 0));
  const identity = diagonalMatrix(new Float64Array(size).fill(1));
  const reshaped = trusted(
    covariance.map((entry, at) => entry - identity[at]),
    size * (size + 1),
  ).map((entry, at) => entry + identity[at]);
  const distance = Math.max(0, dot(mean, mean) - size * chance) / power ** 2;
  const spread = Math.log(draws.length / effectiveSize(normalise(logWeights)));
  return {
    normal: student(
      pointAt(normal, trusted(mean, size)),
      sandwich(normal.lower, reshaped, size),
      Infinity,
      rescues,
    ),
    distance,
    spread,
  };
}
