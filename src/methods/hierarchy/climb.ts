import { concatenate, fromCholesky, moments, multiplyLower } from '../../numerics/linear.js';
import { effectiveSize, largest, logMeanExp } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { logStudentDensity, student, type Student } from '../../proposals/student.js';
import { unwarpNormal, unwarpPoint, type Warp } from '../../proposals/warp.js';

/** A normal fitted to one peak of likelihood × prior. */
export interface Mode {
  normal: Student;
  /** The log of the peak's integral. */
  logMass: number;
}

export interface Climber extends Mode {
  subject: number;
  prior: Student;
  random: Random;
  /** Steps on which the normal already matched the peak. */
  settled: number;
  /** Steps on which it met no likelihood at all. */
  lost: number;
}

/** Log likelihoods of effects [groups, particles, effects]. */
export type Evaluate = (subjects: Int32Array, effects: Float64Array) => Promise<Float64Array>;

/** The weights to about the largest power up to 1 that leaves an effective size of `wanted`. */
function temper(
  logWeights: Float64Array,
  wanted: number,
): { weights: Float64Array; power: number } {
  const top = largest(logWeights);
  const weights = new Float64Array(logWeights.length);
  const sizeAt = (logPower: number): number => {
    const power = Math.exp(logPower);
    for (let i = 0; i < weights.length; i++) weights[i] = Math.exp(power * (logWeights[i] - top));
    return effectiveSize(weights);
  };
  if (sizeAt(0) >= wanted) return { weights, power: 1 };
  let logPower = -6;
  for (let step = 3; step > 0.15; step /= 2) logPower += sizeAt(logPower) < wanted ? -step : step;
  sizeAt(logPower);
  return { weights, power: Math.exp(logPower) };
}

/** Antithetic draws around a climber, in coordinates warped about where it stands. */
interface Probe {
  warp: Warp;
  normal: Student;
  /** [particles, effects]: y, and the α that it stands for. */
  points: Float64Array;
  effects: Float64Array;
  /** [particles]: log prior − log proposal. */
  logRatios: Float64Array;
}

function probe(climber: Climber, powers: Float64Array, particles: number): Probe {
  const size = powers.length;
  const warp = { centre: climber.normal.mean, powers };
  const { normal } = climber;
  // Wider than the fit, or it could shrink onto a ridge and stop before the top.
  const widen = Math.sqrt(1 + 1.3 / Math.sqrt(size));
  const points = new Float64Array(particles * size);
  const logRatios = new Float64Array(particles);
  const z = new Float64Array(size);
  for (let i = 0; i < particles; i += 2) {
    let logDensity = normal.logPeak - size * Math.log(widen);
    for (let d = 0; d < size; d++) logDensity -= 0.5 * (z[d] = climber.random.normal()) * z[d];
    multiplyLower(normal.lower, z);
    for (let d = 0; d < size; d++)
      points[(i + 1) * size + d] = -(points[i * size + d] = widen * z[d]);
    logRatios[i] = logRatios[i + 1] = -logDensity;
  }
  const effects = points.slice();
  for (let i = 0; i < particles; i++) {
    const logJacobian = unwarpPoint(warp, effects, i * size);
    if (Number.isNaN(logJacobian)) {
      effects.set(warp.centre, i * size);
      logRatios[i] = -Infinity;
    } else logRatios[i] += logStudentDensity(climber.prior, effects, i * size) - logJacobian;
  }
  return { warp, normal, points, effects, logRatios };
}

function step(
  climber: Climber,
  { warp, normal, points, logRatios }: Probe,
  values: Float64Array,
): void {
  const size = normal.mean.length;
  let possible = 0;
  for (let i = 0; i < values.length; i++) if ((logRatios[i] += values[i]) > -Infinity) possible++;
  const before = climber.logMass;
  climber.logMass = logMeanExp(logRatios);
  if (!possible) {
    // All of it lies behind a wall: feel about more widely.
    const factor = 0.03 * 3 ** (climber.lost++ % 4);
    const wide = fromCholesky(climber.prior.lower, size).map((value) => factor * value);
    climber.normal = student(normal.mean, wide, Infinity);
    return;
  }
  const { weights, power } = temper(logRatios, possible / 4);
  if (power > 0.7 && climber.logMass < before + 0.5) climber.settled++;
  const { mean, covariance } = moments(points, size, weights);
  const support = effectiveSize(weights);
  const rate = support / (support + (climber.settled > 1 ? 4 : 2) * size);
  const scale = fromCholesky(normal.lower, size);
  for (let d = 0; d < size; d++) {
    for (let k = 0; k < size; k++) {
      // Spread about the old mean stretches the normal along the way that it is travelling.
      scale[d * size + k] +=
        rate * (covariance[d * size + k] + mean[d] * mean[k] - scale[d * size + k]);
    }
  }
  climber.normal = unwarpNormal(warp, student(mean, scale, Infinity));
}

/**
 * Moves each normal onto a peak by tempered importance sampling. It needs no gradient, so walls
 * (b < A, bounds), kinks (a floor) and float32 noise do not stop it, and it ends with the peak's
 * spread and mass. `powers` are those of the warp that it steps in. Counts the particles evaluated.
 */
export async function climb(
  climbers: Climber[],
  powers: Float64Array,
  evaluate: Evaluate,
): Promise<number> {
  const size = powers.length;
  const particles = 8 * (size + 1);
  let evaluations = 0;
  for (let round = 0; round < 40 + 6 * size; round++) {
    const active = climbers.filter(({ settled, lost }) => settled < 4 && lost < 8);
    if (!active.length) break;
    const probes = active.map((climber) => probe(climber, powers, particles));
    const subjects = Int32Array.from(active, ({ subject }) => subject);
    const values = await evaluate(subjects, concatenate(probes.map(({ effects }) => effects)));
    active.forEach((climber, c) =>
      step(climber, probes[c], values.subarray(c * particles, (c + 1) * particles)),
    );
    evaluations += values.length;
  }
  return evaluations;
}
