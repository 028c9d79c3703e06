/** The evidence under another prior: Z′ / Z is the posterior mean of p′(θ) / p(θ). */

import { effectiveSize, largest, logSumExp, normalise } from '../numerics/log-sum.js';
import type { Uncertain } from './comparison.js';
import type { LogEstimate } from './evidence.js';
import { errorOverBlocks, type Weighting } from './expectation.js';
import { fitParetoTail, tailError } from './pareto.js';
import { LEAST_EFFECTIVE_SIZE } from './verdict.js';

export interface Reweighted extends LogEstimate {
  /** log Z′ − log Z. It shares its draws with log Z, so its error may be the smaller. */
  change: Uncertain;
  paretoK: number | null;
  effectiveSampleSize: number;
  /** Why the draws cannot stand for the new posterior. Null if they can. */
  refusal: string | null;
}

/** A ratio that stays under this many times its mean, over all draws, has no tail to speak of. */
const TAME_RATIO = 2;
/** Widening a normal posterior by 1.4 gives this, and leaves under 1% of it beyond 4,000 draws. */
const MOST_ON_EDGE = 0.07;

/** @param logRatios [draws]: log p′(θ) − log p(θ). */
export function reweight(base: LogEstimate, draws: Weighting, logRatios: Float64Array): Reweighted {
  const { renewed, ...found } = reweightedEvidence(base, draws, logRatios);
  const { weights } = draws;
  const tame = renewed.every((weight, i) => weight <= TAME_RATIO * weights[i]);
  const edge = edgeShare(weights, renewed, logRatios);
  return { ...found, refusal: refusalOf(found.effectiveSampleSize, edge, found.paretoK, tame) };
}

export interface ReweightedEvidence extends Omit<Reweighted, 'refusal'> {
  /** [draws]: the new weights, summing to 1. */
  renewed: Float64Array;
  /** Of the new weights. It is not part of `standardError`. */
  tailError: number;
}

/** The evidence if the unnormalised posterior is multiplied by exp(logRatios), without judgement. */
export function reweightedEvidence(
  base: LogEstimate,
  draws: Weighting,
  logRatios: Float64Array,
): ReweightedEvidence {
  const { weights, blocks, blockCount } = draws;
  const logWeights = logRatios.map((logRatio, i) =>
    weights[i] > 0 ? Math.log(weights[i]) + logRatio : -Infinity,
  );
  const change = logSumExp(logWeights);
  const renewed = normalise(logWeights);

  // To first order, log Z errs by Σ_b (share_b − 1/B) and the change by Σ_b (share′_b − share_b).
  const shares = new Float64Array(blockCount).fill(-1 / blockCount);
  const shifts = new Float64Array(blockCount);
  weights.forEach((weight, i) => {
    shares[blocks[i]] += weight;
    shifts[blocks[i]] += renewed[i] - weight;
  });
  const changeError = errorOverBlocks(shifts);
  const bound = base.standardError * changeError;
  const covariance = shifts.reduce((sum, shift, b) => sum + shift * shares[b], 0);
  // The stored draws are a sample of the run's, so the covariance is noisy and gets no credit.
  const variance =
    base.standardError ** 2 + changeError ** 2 + 2 * Math.min(Math.max(covariance, 0), bound);

  const tail = fitParetoTail(logWeights);
  return {
    logMarginalLikelihood: base.logMarginalLikelihood + change,
    standardError: Math.sqrt(variance),
    change: { value: change, standardError: changeError },
    paretoK: tail?.k ?? null,
    effectiveSampleSize: effectiveSize(renewed),
    renewed,
    tailError: tail ? tailError(tail, largest(renewed)) : 0,
  };
}

/**
 * The new weight on the hundredth of the old posterior that gains most. If it is large, the new
 * posterior goes on beyond the draws. An estimated Pareto k is too noisy to show that every time.
 */
function edgeShare(weights: Float64Array, renewed: Float64Array, logRatios: Float64Array): number {
  const order = [...weights.keys()]
    .filter((i) => weights[i] > 0)
    .sort((a, b) => logRatios[b] - logRatios[a]);
  let share = 0;
  for (let at = 0, left = 0.01; left > 0; left -= weights[order[at++]]) {
    share += renewed[order[at]] * Math.min(1, left / weights[order[at]]);
  }
  return share;
}

function refusalOf(
  effectiveSampleSize: number,
  edge: number,
  paretoK: number | null,
  tame: boolean,
): string | null {
  if (!(effectiveSampleSize >= LEAST_EFFECTIVE_SIZE)) {
    return `the effective sample size is ${Math.floor(effectiveSampleSize || 0)}, under ${LEAST_EFFECTIVE_SIZE}`;
  }
  if (edge > MOST_ON_EDGE) {
    return `${(100 * edge).toFixed(1)}% of the new weight is on 1% of the old posterior, over ${Math.round(100 * MOST_ON_EDGE)}%`;
  }
  if (tame || (paretoK !== null && paretoK <= 0.7)) return null;
  return `the Pareto k of the new weights is ${paretoK?.toFixed(2) ?? 'unknown'}, over 0.7`;
}
