/** How many particles each unit gets, and how coarse a likelihood they may use. */
import { moments } from '../numerics/linear.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import type { HierarchyStage } from './search.js';
import { PARTICLES } from './settings.js';

/** For each unit: the variance that one pair would leave, and the operations that a pair takes. */
export interface Needs {
  noise: Float64Array;
  operations: Float64Array;
}

export const totalOf = (values: ArrayLike<number>): number =>
  Float64Array.from(values).reduce((sum, value) => sum + value, 0);

export const typicalOf = (values: Float64Array): number => values.toSorted()[values.length >> 1];

/** Each count is another lattice to search for, so there are four to an octave. */
export const roundPairs = (wanted: number): number =>
  Math.round(
    2 **
      (Math.round(
        4 * Math.log2(Math.min(Math.max(wanted || 0, PARTICLES.leastPairs), PARTICLES.mostPairs)),
      ) /
        4),
  );

/** The pairs that bring Var(log p̂) to `variance` for the least cost: each in proportion to √(noise / cost). */
export function allocatePairs({ noise, operations }: Needs, variance: number): Float64Array {
  // A unit's noise is measured roughly, and is more often too low than too high.
  const typical = totalOf(noise) / noise.length;
  const smoothed = noise.map((own) => 0.7 * own + 0.3 * typical);
  const scale = totalOf(smoothed.map((own, i) => Math.sqrt(own * operations[i]))) / variance;
  return smoothed.map((own, i) => scale * Math.sqrt(own / operations[i]));
}

export interface Levels {
  /** Of the draws that count. */
  level: number;
  /** True if those must take the level's error out. */
  corrected?: boolean;
  /** Of the rounds, which can bear a larger error. */
  roughLevel: number;
}

async function errorsOf(
  stage: HierarchyStage,
  plan: ParticlePlan,
  thetas: Float64Array[],
): Promise<number[]> {
  const { mean, covariance } = moments(await stage.run('levelErrors', { plan, thetas }), 1);
  return [mean[0], covariance[0]];
}

/** What taking out the level's error adds to Var(log p̂). */
export async function correctionNoise(
  stage: HierarchyStage,
  plan: ParticlePlan,
  thetas: Float64Array[],
): Promise<number> {
  return (await errorsOf(stage, { ...plan, corrected: true }, [thetas, thetas, thetas].flat()))[1];
}

/**
 * The coarsest level of the likelihood whose error in the log evidence is well within the run's own,
 * unless a coarser one costs much less even with that error taken out of each draw.
 */
export async function chooseLevels(
  stage: HierarchyStage,
  { likelihood }: Hierarchy,
  plan: ParticlePlan,
  noise: Float64Array,
  thetas: Float64Array[],
): Promise<Levels> {
  const { effort, compress, finalError, targetError } = stage.settings;
  if (compress === false || likelihood.levels === 1) return { level: 0, roughLevel: 0 };
  // Even a run with a rough target can end with an error near 0.04.
  const tolerance =
    effort === 'light'
      ? PARTICLES.roughError
      : PARTICLES.approximation * Math.min(0.04, finalError ?? targetError);
  // The noisiest units have yet to settle, so the typical one says how many particles there will be.
  const particles = 2 * roundPairs((noise.length * typicalOf(noise)) / PARTICLES.variance);
  const costOf = async (level: number): Promise<number> =>
    totalOf(await stage.run('operations', { level }));
  const exact = await costOf(0);
  let best = { level: 0, cost: particles * exact };
  let roughLevel = 0;
  for (let level = likelihood.levels - 1; level > 0; level--) {
    const cost = particles * (await costOf(level));
    if (best.level && best.cost < cost) break;
    const least = PARTICLES.correctionGain * (cost + exact);
    if (least < best.cost) {
      const added = await correctionNoise(stage, { ...plan, level }, thetas);
      const corrected = least * Math.exp(PARTICLES.caution * added);
      if (corrected < best.cost) best = { level, cost: corrected };
      // The error is dearer to measure, and cannot be small where the corrections vary so.
      if (Math.sqrt(added) > 10 * PARTICLES.roughError) continue;
    }
    const [bias, variance] = await errorsOf(stage, { ...plan, level }, thetas);
    const error = Math.abs(bias) + 2 * Math.sqrt(variance / thetas.length);
    if (error < PARTICLES.roughError) roughLevel ||= level;
    if (error < tolerance) return { level, roughLevel };
  }
  const { level } = best;
  return { level, corrected: level > 0, roughLevel: Math.max(level, roughLevel) };
}
