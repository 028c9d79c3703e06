/**
 * Many searches for a mode at once, by BFGS, each ending in Laplace's approximation. The searches move
 * in step, so that one batch on the device serves all of them.
 */
import { eigen, fromEigen } from '../numerics/eigen.js';
import {
  concatenate,
  diagonalMatrix,
  dot,
  multiply,
  type Rescues,
  ridgedCholesky,
  sandwich,
} from '../numerics/linear.js';
import type { Random } from '../numerics/random.js';
import { rowsOf } from '../numerics/select.js';
import { squaredDistance, student, type Student } from '../proposals/student.js';

/** Log densities, one for each search. Points are [searches, count, size], for the searches listed. */
export interface Objective {
  /** [searches, count] */
  values(searches: number[], points: Float64Array): Promise<Float64Array>;
  /** [searches, count, size] */
  gradients(searches: number[], points: Float64Array): Promise<Float64Array>;
}

export interface Origin {
  point: Float64Array;
  /** For each coordinate, a distance that the mode's width does not exceed. */
  scales: Float64Array;
}

export interface Mode {
  normal: Student;
  /** The log of the density's integral around the mode; −∞ if the start had no density. */
  logMass: number;
}

interface Search extends Origin {
  index: number;
  value: number;
  gradient: Float64Array;
  /** An estimate of the covariance, which is minus the inverse Hessian. */
  metric: Float64Array;
  /** Steps in a row that gained next to nothing. */
  stalls: number;
}

/** Multiples of the quasi-Newton step. With four random steps they make two vectors of lanes. */
const LENGTHS = [1, 2.5, 0.3, 0.05];
const RANDOM_STEPS = 4;
const STRIDE_GROWTH = 1.5;
/** In log density. float32 resolves little less. */
const TOLERANCE = 2e-3;
/** In standard deviations. */
const DIFFERENCE = 0.05;
const MOST_GROWTH = 100;
/** The most log density that a Newton step may still promise at a mode. */
const CONVERGED = 0.1;
const PASSES = 3;

/** Central differences, for a density that is not traced. `steps` has one for each coordinate. */
export function withDifferences(values: Objective['values'], steps: Float64Array): Objective {
  const size = steps.length;
  return {
    values,
    async gradients(searches, points) {
      const probes = new Float64Array(2 * size * points.length);
      for (let i = 0; i < 2 * points.length; i++) {
        const d = (i >> 1) % size;
        probes.set(points.subarray((i >> 1) - d, (i >> 1) - d + size), i * size);
        probes[i * size + d] += i % 2 ? -steps[d] : steps[d];
      }
      const found = await values(searches, probes);
      return points.map((_, i) => (found[2 * i] - found[2 * i + 1]) / (2 * steps[i % size]));
    },
  };
}

const indices = (searches: Search[]): number[] => searches.map(({ index }) => index);

async function gradientsAt(objective: Objective, searches: Search[]): Promise<Float64Array[]> {
  const points = concatenate(searches.map(({ point }) => point));
  const all = (await objective.gradients(indices(searches), points)).map((slope) =>
    Number.isFinite(slope) ? slope : 0,
  );
  const size = points.length / searches.length;
  return searches.map((_, s) => all.subarray(s * size, (s + 1) * size));
}

/**
 * Sets each metric from differences of gradients along its own axes. A direction in which the density
 * is convex gets the size of its curvature, and no variance grows more than `MOST_GROWTH` times.
 */
async function measureCurvature(
  objective: Objective,
  searches: Search[],
  rescues: Rescues,
): Promise<void> {
  const size = searches[0].point.length;
  const factors = searches.map(({ metric }) => ridgedCholesky(metric, size, rescues));
  const steps = new Float64Array(searches.length * size).fill(DIFFERENCE);
  const probes = (): Float64Array => {
    const points = new Float64Array(steps.length * size);
    steps.forEach((step, at) => {
      const s = Math.floor(at / size);
      for (let d = 0; d < size; d++)
        points[at * size + d] = searches[s].point[d] + step * factors[s][d * size + (at % size)];
    });
    return points;
  };
  // A probe that falls behind a wall goes the other way.
  const values = await objective.values(indices(searches), probes());
  values.forEach((value, at) => (steps[at] *= Number.isFinite(value) ? 1 : -1));
  const slopes = await objective.gradients(indices(searches), probes());
  searches.forEach((search, s) => {
    const curvature = new Float64Array(size * size);
    for (let i = 0, at = s * size; i < size; i++, at++) {
      for (let k = 0; k < size; k++) {
        let change = 0;
        for (let d = k; d < size; d++)
          change += factors[s][d * size + k] * (search.gradient[d] - slopes[at * size + d]);
        const half = Number.isFinite(change) ? change / steps[at] / 2 : Number(i === k) / 2;
        curvature[i * size + k] += half;
        curvature[k * size + i] += half;
      }
    }
    const { values, vectors } = eigen(curvature, size);
    const variances = values.map((value) => Math.min(1 / Math.abs(value), MOST_GROWTH));
    search.metric = sandwich(factors[s], fromEigen(vectors, variances), size);
  });
}

/** Steps along the quasi-Newton direction, and random ones uphill, which can slide along a wall. */
function candidates({ point, gradient, metric, scales }: Search, random: Random): Float64Array[] {
  const direction = multiply(metric, gradient);
  const reach = direction.reduce((most, step, d) => Math.max(most, Math.abs(step) / scales[d]), 1);
  const steps = LENGTHS.map((length) => direction.map((step) => (step * length) / reach));
  for (let i = 0; i < RANDOM_STEPS; i++) {
    // The Newton step within a random part of the coordinates.
    const part = gradient.map((slope) => (random.uniform() < 0.5 ? slope : 0));
    const length = 0.3 ** i / reach;
    steps.push(multiply(metric, part).map((step, d) => (part[d] ? step * length : 0)));
  }
  return steps.map((step) => step.map((value, d) => value + point[d]));
}

function updateMetric({ metric }: Search, step: Float64Array, fall: Float64Array): void {
  const size = step.length;
  const bend = dot(step, fall);
  const pulled = multiply(metric, fall);
  const stretch = dot(fall, pulled);
  if (!(bend > 1e-8 * stretch && bend > 0)) return;
  const factor = (1 + stretch / bend) / bend;
  for (let i = 0; i < size; i++) {
    for (let k = 0; k < size; k++)
      metric[i * size + k] +=
        factor * step[i] * step[k] - (pulled[i] * step[k] + step[i] * pulled[k]) / bend;
  }
}

/** One step of each search. Returns those that go on. */
async function step(objective: Objective, searches: Search[], random: Random): Promise<Search[]> {
  const tried = searches.map((search) => candidates(search, random));
  const values = await objective.values(indices(searches), concatenate(tried.flat()));
  const before = searches.map(({ point }) => point);
  searches.forEach((search, s) => {
    const { value, metric, gradient } = search;
    tried[s].forEach((point, i) => {
      const found = values[s * tried[s].length + i];
      if (found > search.value && found < Infinity) Object.assign(search, { point, value: found });
    });
    // A mode that lies many scales away is reached in ever longer strides.
    if (search.point === tried[s][LENGTHS.indexOf(Math.max(...LENGTHS))])
      search.scales = search.scales.map((scale) => STRIDE_GROWTH * scale);
    const promised = dot(gradient, multiply(metric, gradient)) / 2;
    if (search.value - value > TOLERANCE) search.stalls = 0;
    else search.stalls += promised < 5 * TOLERANCE ? Infinity : 1;
    if (search.value === value && search.stalls < Infinity)
      search.metric = metric.map((entry) => entry / 10);
  });
  (await gradientsAt(objective, searches)).forEach((gradient, s) => {
    const search = searches[s];
    const fall = search.gradient.map((slope, d) => slope - gradient[d]);
    updateMetric(
      search,
      search.point.map((value, d) => value - before[s][d]),
      fall,
    );
    search.gradient = gradient;
  });
  return searches.filter(({ stalls }) => stalls < 3);
}

/** Laplace's approximation, one Newton step on from a search that has converged. */
function laplace({ point, value, gradient, metric }: Search, rescues: Rescues): Mode {
  const move = multiply(metric, gradient);
  const rise = dot(move, gradient) / 2;
  const mean = rise < CONVERGED ? point.map((x, d) => x + move[d]) : point;
  const normal = student(mean, metric, Infinity, rescues);
  return { normal, logMass: value + Math.min(rise, CONVERGED) - normal.logPeak };
}

/** The mode that each start leads to. */
export async function findModes(
  objective: Objective,
  origins: Origin[],
  random: Random,
  rescues: Rescues,
): Promise<Mode[]> {
  if (!origins.length) return [];
  const size = origins[0].point.length;
  const values = await objective.values(
    [...origins.keys()],
    concatenate(origins.map(({ point }) => point)),
  );
  // The first differences are short, since the mode may be far narrower than the scales.
  const all = origins.map((origin, index): Search => ({
    ...origin,
    index,
    value: Number.isFinite(values[index]) ? values[index] : -Infinity,
    gradient: new Float64Array(size),
    metric: diagonalMatrix(origin.scales.map((scale) => (scale / 10) ** 2)),
    stalls: 0,
  }));
  let open = all.filter(({ value }) => value > -Infinity);
  if (open.length) {
    (await gradientsAt(objective, open)).forEach((gradient, s) => (open[s].gradient = gradient));
    await measureCurvature(objective, open, rescues);
  }
  // BFGS learns the curvature slowly, so a search that has stalled goes on with a measured one.
  for (let pass = 0; open.length && pass < PASSES; pass++) {
    const before = open.map(({ value }) => value);
    for (let active = open, i = 0; active.length && i < 30 + size; i++)
      active = await step(objective, active, random);
    await measureCurvature(objective, open, rescues);
    open = open.filter(
      ({ gradient, metric, value }, s) =>
        dot(gradient, multiply(metric, gradient)) > 2 * CONVERGED && value > before[s] + 1,
    );
    for (const search of open) search.stalls = 0;
  }
  return all.map((search) => laplace(search, rescues));
}

/**
 * Whether each mode's normal is like the density: one standard deviation out along any axis, that has
 * fallen by about a half. At a wall, a kink or a spike it has not. Search i has mode i.
 */
export async function areSmooth({ values }: Objective, modes: Mode[]): Promise<boolean[]> {
  const size = modes[0].normal.mean.length;
  const count = 2 * size + 1;
  const points = new Float64Array(modes.length * count * size);
  for (let at = 0; at < points.length; at++) {
    const [d, probe] = [at % size, Math.floor(at / size) % count];
    const { mean, lower } = modes[Math.floor(at / size / count)].normal;
    points[at] =
      mean[d] + (probe ? (probe % 2 ? 1 : -1) * lower[d * size + ((probe - 1) >> 1)] : 0);
  }
  const found = await values([...modes.keys()], points);
  return rowsOf(found, modes.length).map(([peak, ...around]) =>
    around.every((value) => peak - value > 0 && peak - value < 30),
  );
}

/** The heaviest first, without repeats, and without those more than `negligible` below it. A mode repeats another if any of its `images` near that one does. */
export function distinctModes<M extends Mode>(
  found: M[],
  negligible: number,
  images: (point: Float64Array, near: Student) => Float64Array[] = (point) => [point],
): M[] {
  const sorted = found.filter(({ logMass }) => logMass > -Infinity);
  sorted.sort((a, b) => b.logMass - a.logMass);
  const modes: M[] = [];
  for (const mode of sorted) {
    const { mean } = mode.normal;
    const known = modes.some(({ normal }) =>
      images(mean, normal).some((image) => squaredDistance(normal, image) < 4 + mean.length / 2),
    );
    if (!known && mode.logMass > sorted[0].logMass - negligible) modes.push(mode);
  }
  return modes;
}
