/**
 * Particle Metropolis within Gibbs. A chain holds θ and the random numbers behind each subject's
 * particles, and updates them in turn (Andrieu and Roberts, 2009; Murray and Graham, 2016). Its θ has
 * the exact posterior with any number of particles, and so has a particle picked by its weight.
 */
import type { TaskContext } from '../is2/ledger.js';
import type { Random } from '../numerics/random.js';

export interface HeldEstimate {
  logPrior: number;
  /** [subjects] */
  logLikelihoods: Float64Array;
  /** [subjects, effects]: for each subject, one particle picked by its weight. */
  effects: Float64Array;
}

/** The subjects' likelihoods as functions of θ and of uniforms [subjects, width], over which they are unbiased. */
export interface HeldEstimator {
  subjects: number;
  width: number;
  estimate(
    theta: Float64Array,
    uniforms: Float64Array,
    context: TaskContext,
  ): Promise<HeldEstimate>;
}

/**
 * A move of θ that is reversible under some density, which it gives at its end. `reach` asks for that
 * share of its full length.
 */
export type Move = (
  theta: Float64Array,
  reach: number,
) => Promise<{ theta: Float64Array; logDensity: number }>;

export interface Chain {
  theta: Float64Array;
  /** The move's density at θ. It is +∞ at the start, so that the first move is taken. */
  logDensity: number;
  reach: number;
  /** Missing before the first sweep. */
  held?: HeldEstimate & { uniforms: Float64Array };
}

export interface Draw {
  theta: Float64Array;
  effects: Float64Array;
}

/** Moves are shortened only while fewer than this share of them are taken. */
const ACCEPTANCE = 0.3;
const TUNING_RATE = 0.2;
const LEAST_REACH = 0.01;

/** On a grid that float32 holds exactly, so that none is rounded to 1. */
const uniformsOf = ({ subjects, width }: HeldEstimator, random: Random): Float64Array =>
  new Float64Array(subjects * width).map(() => (random.integer(2 ** 23) + 0.5) / 2 ** 23);

const logTargetOf = ({ logPrior, logLikelihoods }: HeldEstimate): number =>
  logLikelihoods.reduce((sum, value) => sum + value, logPrior);

/** Offers each subject fresh particles, which it takes or leaves by itself. */
async function updateParticles(
  estimator: HeldEstimator,
  { theta, held }: Chain,
  context: TaskContext,
): Promise<Required<Chain>['held']> {
  if (held && !estimator.width) return held;
  const uniforms = uniformsOf(estimator, context.random);
  const next = { ...(await estimator.estimate(theta, uniforms, context)), uniforms };
  held?.logLikelihoods.forEach((before, j) => {
    if (Math.log(context.random.uniform()) < next.logLikelihoods[j] - before) return;
    for (const part of ['logLikelihoods', 'effects', 'uniforms'] as const) {
      const width = held[part].length / estimator.subjects;
      next[part].set(held[part].subarray(j * width, (j + 1) * width), j * width);
    }
  });
  return next;
}

/** The particles follow θ as it moves, so most of their noise cancels. Draws that count must not `tune`. */
export async function sweep(
  estimator: HeldEstimator,
  move: Move,
  from: Chain,
  tune: boolean,
  context: TaskContext,
): Promise<Required<Chain>> {
  const held = await updateParticles(estimator, from, context);
  if (!from.theta.length) return { ...from, held };
  const moved = await move(from.theta, from.reach);
  const there = await estimator.estimate(moved.theta, held.uniforms, context);
  const logRatio = logTargetOf(there) - moved.logDensity - (logTargetOf(held) - from.logDensity);
  const taken = Math.log(context.random.uniform()) < logRatio;
  const change = tune ? Math.exp(TUNING_RATE * (Number(taken) - ACCEPTANCE)) : 1;
  const reach = Math.min(1, Math.max(LEAST_REACH, from.reach * change));
  return taken ? { ...moved, reach, held: { ...held, ...there } } : { ...from, reach, held };
}
