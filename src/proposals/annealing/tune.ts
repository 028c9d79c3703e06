import type { Theta } from '../../models/hierarchy/prior.js';
import { type Factored, factored, type Structure } from '../../models/hierarchy/structure.js';
import { eigen, fromEigen } from '../../numerics/eigen.js';
import {
  concatenate,
  congruent,
  moments,
  multiply,
  multiplyLower,
  ridgedCholesky,
  sandwich,
  transpose,
} from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { spread } from '../../numerics/select.js';
import type { Site } from '../site.js';
import { student, type Student } from '../student.js';
import type { Annealed } from './annealed.js';
import { type Frame, openBartlett } from './bartlett.js';
import { openSurrogate } from './surrogate.js';
import { openWalker, type Walker } from './walker.js';

export interface TuneInput {
  sites: Site[];
  frame: Frame;
  /** Posterior draws. */
  thetas: Theta[];
  walkers: number;
}

/** Better sites, from draws of θ under the present ones. */
export type Improve = (sites: Site[], thetas: Factored[]) => Promise<Site[]>;

export interface Tuned {
  /** With the stages at which the noise was measured. */
  annealed: Annealed;
  /** log (E w² / (E w)²) of the annealing weights. */
  noise: number;
  /** Draws from the surrogate. */
  thetas: Theta[];
}

const BASE_DF = 100;
const ACCEPTANCE = 0.8;
/** Steps of each walker before each refit of the base. */
const LENGTHS = [16, 24, 32, 40, 48];
/** The draws of θ on which the sites are improved after each walk but the last. */
const SITE_DRAWS = [96, 128, 192, 384];
export const LEAST_STAGES = 8;

/**
 * The geometric mean of the draws' covariance and the inverse of their gradients' (Seyboldt and
 * others, 2023). For a normal target it is exact from few draws, where their covariance alone needs many
 * times the square of the dimension. `places` and `slopes` are whitened by the `base`.
 */
function refitBase(base: Student, places: Float64Array[], slopes: Float64Array[]): Student {
  const size = base.mean.length;
  const [draws, gradients] = [places, slopes].map((rows) => {
    const found = moments(concatenate(rows), size);
    for (let i = 0; i < size; i++) found.covariance[i * size + i] += (0.3 * size) / rows.length;
    return found;
  });
  const lower = ridgedCholesky(draws.covariance, size);
  const { values, vectors } = eigen(
    congruent(transpose(lower, size), gradients.covariance, size),
    size,
  );
  const roots = values.map((value) => 1 / Math.sqrt(Math.max(value, 1e-12)));
  const scale = sandwich(lower, fromEigen(vectors, roots), size);
  const shift = multiply(scale, gradients.mean).map((value, i) => value + draws.mean[i]);
  return student(
    multiplyLower(base.lower, shift).map((value, i) => value + base.mean[i]),
    sandwich(base.lower, scale, size),
    BASE_DF,
  );
}

/** For log-normal weights, from the gap between heating and cooling and the spread of the latter. */
function annealingNoise(walker: Walker, starts: Float64Array[], stages: number): number {
  const [heated, cooled] = (['heat', 'cool'] as const).map((direction) => {
    const logWeights = starts.map((x) => {
      walker.start(direction === 'cool' ? x : undefined);
      return walker.anneal(stages, direction);
    });
    return moments(Float64Array.from(logWeights.filter(Number.isFinite)), 1);
  });
  const noise = (Math.max(0, cooled.mean[0] - heated.mean[0]) + cooled.covariance[0]) / 2;
  return Number.isFinite(noise) ? noise : 1e3;
}

/** Fits the base and the step to walks on the surrogate, which start from posterior draws. */
export async function tuneAnnealing(
  structure: Structure,
  input: TuneInput,
  improve: Improve,
  random: Random,
): Promise<Tuned> {
  const { frame, walkers } = input;
  let { sites } = input;
  let chart = openBartlett(structure, frame, openSurrogate(structure, sites));
  const size = chart.dimension;
  const points = input.thetas.map(chart.fromTheta);
  const { mean, covariance } = moments(concatenate(points), size);
  let base = student(
    mean,
    covariance.map((value, i) => (i % (size + 1) ? 0.5 * value : value)),
    BASE_DF,
  );
  let starts = spread(points, walkers);
  let stepSize = 0.3;
  let visited: Float64Array[] = [];

  for (const [pass, length] of LENGTHS.entries()) {
    const [places, slopes]: Float64Array[][] = [[], []];
    visited = [];
    starts = starts.map((x) => {
      const walker = openWalker(chart.logDensity, base, stepSize, random);
      walker.start(x);
      let accepted = 0;
      for (let step = 1; step <= length; step++) {
        accepted += +walker.step(1) / length;
        const place = walker.place();
        if (step % 2 || !place.slopes.every(Number.isFinite)) continue;
        places.push(place.z.slice());
        slopes.push(place.slopes.slice());
        if (step % 4 === 0) visited.push(place.x.slice());
      }
      stepSize = Math.max(0.02, Math.min(0.9, stepSize * Math.exp(0.3 * (accepted - ACCEPTANCE))));
      return walker.place().x.slice();
    });
    if (places.length) base = refitBase(base, places, slopes);
    if (pass === LENGTHS.length - 1) break;
    const thetas = spread(visited, SITE_DRAWS[pass]).map((x) => factored(chart.toTheta(x).theta));
    sites = await improve(sites, thetas);
    chart = openBartlett(structure, frame, openSurrogate(structure, sites));
  }

  // The base has just been fitted to these places, and would look too good at them.
  const walker = openWalker(chart.logDensity, base, stepSize, random);
  starts = starts.map((x) => {
    walker.start(x);
    for (let step = 0; step < 16; step++) walker.step(1);
    return walker.place().x.slice();
  });
  let stages = LEAST_STAGES;
  let noise = annealingNoise(walker, starts, stages);
  if (noise > 2) noise = annealingNoise(walker, spread(starts, 32), (stages *= 8));
  return {
    annealed: { sites, frame, base, stepSize, stages, drawsPerRun: 1 },
    noise,
    thetas: visited.map((x) => chart.toTheta(x).theta),
  };
}
