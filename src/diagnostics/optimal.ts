/**
 * What an estimated likelihood costs, and how many particles to spend on it (appendix B of the
 * paper). The error of the log likelihood is taken to be N(−σ²/2, σ²) with σ² = γ²/N. That inflates
 * the weights' second moment by exp(σ²), while a draw costs in proportion to 1/σ².
 */

import { InputError } from '../errors.js';

/**
 * The variance σ² of the log likelihood estimate that reaches a given error most cheaply.
 *
 * @param weightVariance v, the variance of posterior / proposal under the proposal. The default
 * gives 1, which is also the optimum for posterior expectations.
 */
export function optimalVariance(weightVariance: number = Infinity): number {
  if (!(weightVariance >= 0)) {
    throw new InputError(`The weights' variance must be 0 or more, but is ${weightVariance}.`);
  }
  if (weightVariance === 0) return 0;
  // The cost (exp(σ²)(v + 1) − 1) / σ² is least where exp(σ²)(1 − σ²) = 1 / (v + 1).
  let low = 0;
  let high = 1;
  for (let step = 0; step < 60; step++) {
    const middle = (low + high) / 2;
    if (middle + Math.log1p(-middle) > -Math.log1p(weightVariance)) low = middle;
    else high = middle;
  }
  return high;
}

export interface LikelihoodPilot {
  particles: number;
  /** The variance of the log likelihood estimate with that many particles. */
  variance: number;
  /** As for `optimalVariance`. */
  weightVariance?: number;
}

/** The number of particles N = γ²/σ² that brings a pilot's variance to the optimal one. */
export function optimalParticles({ particles, variance, weightVariance }: LikelihoodPilot): number {
  if (!(particles >= 1 && variance >= 0 && particles * variance < Infinity)) {
    throw new InputError(
      `A pilot needs at least 1 particle and a finite variance of 0 or more, ` +
        `but has ${particles} and ${variance}.`,
    );
  }
  if (variance === 0) return 1;
  return Math.ceil((particles * variance) / optimalVariance(weightVariance));
}
