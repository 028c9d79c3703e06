import type { Theta } from '../../populations/normal/prior.js';
import type { Structure } from '../../populations/normal/structure.js';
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
import { type Bartlett, type Frame, openBartlett } from './bartlett.js';
import { openSurrogate } from './surrogate.js';
import { openWalker, type Walker } from './walker.js';

/** An annealed proposal in the making, and where its walkers stand. */
export interface Tuning extends Pick<Annealed, 'sites' | 'frame' | 'base' | 'stepSize'> {
  starts: Float64Array[];
}

export interface Measured {
  /** With the stages at which the noise was measured. */
  annealed: Annealed;
  /** log (E w² / (E w)²) of the annealing weights. */
  noise: number;
}

const BASE_DF = 100;
const ACCEPTANCE = 0.8;
export const LEAST_STAGES = 8;

const chartOf = (
  structure: Structure,
  { frame, sites }: Pick<Tuning, 'frame' | 'sites'>,
): Bartlett => openBartlett(structure, frame, openSurrogate(structure, sites));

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

/** From posterior draws. */
export function startTuning(
  structure: Structure,
  from: { sites: Site[]; frame: Frame; thetas: Theta[]; walkers: number },
): Tuning {
  const { sites, frame, thetas, walkers } = from;
  const { dimension: size, fromTheta } = chartOf(structure, from);
  const points = thetas.map(fromTheta);
  const { mean, covariance } = moments(concatenate(points), size);
  const shrunk = covariance.map((value, i) => (i % (size + 1) ? 0.5 * value : value));
  const base = student(mean, shrunk, BASE_DF);
  return { sites, frame, base, stepSize: 0.3, starts: spread(points, walkers) };
}

/** Walks so many steps on the surrogate, and refits the base and the step. Keeps `draws` of its θ. */
export function walk(
  structure: Structure,
  { tuning, steps, draws }: { tuning: Tuning; steps: number; draws: number },
  random: Random,
): { tuning: Tuning; thetas: Theta[] } {
  const chart = chartOf(structure, tuning);
  const [places, slopes, visited]: Float64Array[][] = [[], [], []];
  let { stepSize } = tuning;
  const starts = tuning.starts.map((x) => {
    const walker = openWalker(chart.logDensity, tuning.base, stepSize, random);
    walker.start(x);
    let accepted = 0;
    for (let step = 1; step <= steps; step++) {
      accepted += +walker.step(1) / steps;
      const place = walker.place();
      if (step % 2 || !place.slopes.every(Number.isFinite)) continue;
      places.push(place.z.slice());
      slopes.push(place.slopes.slice());
      if (step % 4 === 0) visited.push(place.x.slice());
    }
    stepSize = Math.max(0.02, Math.min(0.9, stepSize * Math.exp(0.3 * (accepted - ACCEPTANCE))));
    return walker.place().x.slice();
  });
  const base = places.length ? refitBase(tuning.base, places, slopes) : tuning.base;
  return {
    tuning: { ...tuning, base, stepSize, starts },
    thetas: spread(visited, draws).map((x) => chart.toTheta(x).theta),
  };
}

export function measureNoise(structure: Structure, tuning: Tuning, random: Random): Measured {
  const { starts: fitted, ...annealed } = tuning;
  const { logDensity } = chartOf(structure, tuning);
  const walker = openWalker(logDensity, tuning.base, tuning.stepSize, random);
  // The base has just been fitted to these places, and would look too good at them.
  const starts = fitted.map((x) => {
    walker.start(x);
    for (let step = 0; step < 16; step++) walker.step(1);
    return walker.place().x.slice();
  });
  let stages = LEAST_STAGES;
  let noise = annealingNoise(walker, starts, stages);
  if (noise > 2) noise = annealingNoise(walker, spread(starts, 32), (stages *= 8));
  return { annealed: { ...annealed, stages, drawsPerRun: 1 }, noise };
}
