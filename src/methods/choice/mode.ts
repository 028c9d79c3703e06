/**
 * The mode and curvature of a posterior whose likelihood is a product over subjects, from function
 * values alone. Far from the mode the curvature is the outer product of the subjects' scores
 * (Berndt, Hall, Hall and Hausman), which costs one value for each coordinate. Newton steps finish.
 */
import { eigen } from '../../numerics/eigen.js';
import { diagonalMatrix, dot } from '../../numerics/linear.js';

export interface Surface {
  logPrior(x: Float64Array): number;
  /** [points, subjects]. Between two calls of `settle` it is a smooth function of the point. */
  logLikelihoods(points: Float64Array[], precise: boolean): Promise<Float64Array>;
  /** Says where the next points will lie, and whether the search is near its end. */
  settle(x: Float64Array, near: boolean): Promise<void>;
  hurry(): boolean;
}

/** A point with a basis in which the posterior is about standard normal. */
export interface Peak {
  mode: Float64Array;
  axes: Float64Array[];
}

/** In standard deviations: long enough for float32, short enough for a one-sided difference. */
const SCORE_STEP = 0.05;
const CURVATURE_STEP = 0.2;
/** In one call, which holds a number for each point and subject. */
const MOST_POINTS = 512;
const LENGTHS = [4, 2, 1, 0.5, 0.2, 0.05];
/** No axis grows more than fourfold in one step. */
const LEAST_CURVATURE = 1 / 16;

function moved({ mode, axes }: Peak, ...steps: [axis: number, length: number][]): Float64Array {
  const x = mode.slice();
  for (const [axis, length] of steps)
    for (let k = 0; k < x.length; k++) x[k] += length * axes[axis][k];
  return x;
}

async function heights(
  surface: Surface,
  points: Float64Array[],
  precise = false,
): Promise<number[]> {
  const found: number[] = [];
  for (let first = 0; first < points.length; first += MOST_POINTS) {
    const some = points.slice(first, first + MOST_POINTS);
    const terms = await surface.logLikelihoods(some, precise);
    const subjects = terms.length / some.length;
    some.forEach((x, i) => {
      const own = terms.subarray(i * subjects, (i + 1) * subjects);
      const height = own.reduce((sum, term) => sum + term, surface.logPrior(x));
      found.push(Number.isNaN(height) ? -Infinity : height);
    });
  }
  return found;
}

/** Shortens any axis along which a difference would leave the prior's support. */
function withinSupport(surface: Surface, peak: Peak): Peak {
  const axes = peak.axes.map((axis) => {
    const leaves = (sign: number): boolean =>
      surface.logPrior(
        peak.mode.map((value, k) => value + sign * 2.5 * CURVATURE_STEP * axis[k]),
      ) === -Infinity;
    for (let i = 0; i < 30 && (leaves(1) || leaves(-1)); i++) axis = axis.map((value) => value / 2);
    return axis;
  });
  return { ...peak, axes };
}

interface Quadratic {
  /** Both along the peak's axes. */
  gradient: Float64Array;
  curvature: Float64Array;
}

async function outerProduct(surface: Surface, peak: Peak): Promise<Quadratic> {
  const size = peak.mode.length;
  const ahead = peak.axes.map((_, i) => moved(peak, [i, SCORE_STEP]));
  const terms = await surface.logLikelihoods([peak.mode, ...ahead], false);
  const subjects = terms.length / (size + 1);
  const scores = ahead.map((_, i) =>
    terms
      .slice((i + 1) * subjects, (i + 2) * subjects)
      .map((term, j) => (term - terms[j]) / SCORE_STEP),
  );
  const prior = await differences(peak, async (points) => points.map(surface.logPrior), SCORE_STEP);
  const { values, vectors } = eigen(prior.curvature, size);
  const curvature = new Float64Array(size * size).map((_, at) => {
    const [i, k] = [Math.floor(at / size), at % size];
    const bend = (sum: number, value: number, e: number): number =>
      sum + Math.abs(value) * vectors[e * size + i] * vectors[e * size + k];
    return values.reduce(bend, dot(scores[i], scores[k]));
  });
  const gradient = prior.gradient.map((slope, i) =>
    scores[i].reduce((sum, score) => sum + score, slope),
  );
  return { gradient, curvature };
}

/** Central differences along the axes, and one-sided ones across them. */
async function differences(
  peak: Peak,
  evaluate: (points: Float64Array[]) => Promise<number[]>,
  step: number,
  across = true,
): Promise<Quadratic> {
  const size = peak.mode.length;
  const points = [peak.mode];
  for (let i = 0; i < size; i++) points.push(moved(peak, [i, step]), moved(peak, [i, -step]));
  for (let i = 0; across && i < size; i++) {
    for (let k = 0; k < i; k++) points.push(moved(peak, [i, step], [k, step]));
  }
  const [centre, ...around] = await evaluate(points);
  const gradient = new Float64Array(size);
  const curvature = new Float64Array(size * size);
  for (let i = 0, at = 2 * size; i < size; i++) {
    gradient[i] = (around[2 * i] - around[2 * i + 1]) / (2 * step);
    curvature[i * size + i] = (2 * centre - around[2 * i] - around[2 * i + 1]) / step ** 2;
    for (let k = 0; across && k < i; k++) {
      const bend = (around[2 * i] + around[2 * k] - centre - around[at++]) / step ** 2;
      curvature[i * size + k] = curvature[k * size + i] = bend;
    }
  }
  return { gradient, curvature };
}

/** Whitens the axes by the curvature, and takes the best of several lengths of Newton's step. */
async function step(
  surface: Surface,
  peak: Peak,
  { gradient, curvature }: Quadratic,
  precise: boolean,
): Promise<{ peak: Peak; gain: number; change: number }> {
  const size = peak.mode.length;
  if (![...gradient, ...curvature].every(Number.isFinite)) return { peak, gain: 0, change: 1 };
  const { values, vectors } = eigen(curvature, size);
  const bends = values.map((value) => Math.max(Math.abs(value), LEAST_CURVATURE));
  const origin = { ...peak, mode: new Float64Array(size) };
  const directions = Array.from(bends, (bend, e) =>
    vectors.slice(e * size, (e + 1) * size).map((value) => value / Math.sqrt(bend)),
  );
  const axes = directions.map((direction) => moved(origin, ...direction.entries()));
  const slopes = directions.map((direction) => dot(direction, gradient));
  const points = [0, ...LENGTHS].map((length) =>
    moved({ mode: peak.mode, axes }, ...slopes.map((slope) => length * slope).entries()),
  );
  const found = await heights(surface, points, precise);
  const best = found.indexOf(Math.max(...found));
  return {
    peak: withinSupport(surface, { mode: points[best], axes }),
    gain: found[best] - found[0],
    change: Math.max(...bends, ...bends.map((bend) => 1 / bend)),
  };
}

/** `sds` are guesses of the posterior's standard deviations, and should err on the small side. */
export async function findPeak(
  surface: Surface,
  start: Float64Array,
  sds: number[],
): Promise<Peak> {
  const guess = diagonalMatrix(sds);
  const axes = sds.map((_, i) => guess.slice(i * sds.length, (i + 1) * sds.length));
  let peak = withinSupport(surface, { mode: start, axes });
  for (let round = 0; round < 60; round++) {
    await surface.settle(peak.mode, false);
    const next = await step(surface, peak, await outerProduct(surface, peak), false);
    peak = next.peak;
    if (!(next.gain > 1) || (round > 3 && surface.hurry())) break;
  }
  for (let round = 0; round < 10 && !surface.hurry(); round++) {
    await surface.settle(peak.mode, true);
    const [{ curvature }, { gradient }] = await Promise.all([
      differences(peak, (points) => heights(surface, points), CURVATURE_STEP),
      differences(peak, (points) => heights(surface, points, true), CURVATURE_STEP, false),
    ]);
    const next = await step(surface, peak, { gradient, curvature }, true);
    peak = next.peak;
    if (!(next.gain > 0.5) && next.change < 1 / LEAST_CURVATURE) break;
  }
  return peak;
}
