import { concatenate, fromCholesky, moments } from '../../numerics/linear.js';
import { effectiveSize, largest, logMeanExp } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { drawStudent, logStudentDensity, student, type Student } from '../../proposals/student.js';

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
}

/** Log likelihoods of effects [groups, particles, effects]. */
export type Evaluate = (subjects: Int32Array, effects: Float64Array) => Promise<Float64Array>;

/** The weights to the largest power up to 1 that leaves an effective size of `wanted`. */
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

function step(climber: Climber, points: Float64Array, logWeights: Float64Array): void {
  const { normal, prior } = climber;
  const size = normal.mean.length;
  const old = fromCholesky(normal.lower, size);
  let possible = 0;
  for (let i = 0; i < logWeights.length; i++) {
    if (logWeights[i] === -Infinity) continue;
    possible++;
    logWeights[i] +=
      logStudentDensity(prior, points, i * size) - logStudentDensity(normal, points, i * size);
  }
  climber.logMass = logMeanExp(logWeights);
  if (!possible) {
    // All of it lies behind a wall: feel about at other scales.
    const factor = Math.exp(2 * climber.random.normal());
    const wide = fromCholesky(prior.lower, size).map((value) => 0.1 * factor * value);
    climber.normal = student(normal.mean, wide, Infinity);
    return;
  }
  const { weights, power } = temper(logWeights, possible / 3);
  if (power > 0.7) climber.settled++;
  const { mean, covariance } = moments(points, size, weights);
  const support = effectiveSize(weights);
  const rate = support / (support + (climber.settled ? 4 : 2) * size);
  for (let d = 0; d < size; d++) {
    for (let k = 0; k < size; k++) {
      // Spread about the old mean stretches the normal along the way that it is travelling.
      const travel = (mean[d] - normal.mean[d]) * (mean[k] - normal.mean[k]);
      old[d * size + k] += rate * (covariance[d * size + k] + travel - old[d * size + k]);
    }
  }
  climber.normal = student(mean, old, Infinity);
}

/**
 * Moves each normal onto a peak by tempered importance sampling. It needs no gradient, so walls
 * (b < A, bounds), kinks (a floor) and float32 noise do not stop it, and it ends with the peak's
 * spread and mass. Returns how many particles were evaluated.
 */
export async function climb(climbers: Climber[], evaluate: Evaluate): Promise<number> {
  const size = climbers[0].normal.mean.length;
  const particles = 8 * (size + 2);
  const point = new Float64Array(size);
  let evaluations = 0;
  for (let round = 0; round < 40 + 6 * size; round++) {
    const active = climbers.filter(({ settled }) => settled < 3);
    if (!active.length) break;
    const points = active.map(({ normal, random }) => {
      const drawn = new Float64Array(particles * size);
      for (let i = 0; i < particles; i += 2) {
        drawStudent(normal, random, point);
        for (let d = 0; d < size; d++) {
          drawn[i * size + d] = point[d];
          drawn[(i + 1) * size + d] = 2 * normal.mean[d] - point[d];
        }
      }
      return drawn;
    });
    const subjects = Int32Array.from(active, ({ subject }) => subject);
    const values = await evaluate(subjects, concatenate(points));
    active.forEach((climber, c) =>
      step(climber, points[c], values.subarray(c * particles, (c + 1) * particles)),
    );
    evaluations += values.length;
  }
  return evaluations;
}
