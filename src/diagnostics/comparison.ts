/** Bayes factors and model probabilities from independent estimates. */

import { normalise } from '../numerics/log-sum.js';
import type { LogEstimate } from './evidence.js';

export interface Uncertain {
  value: number;
  standardError: number;
}

/** In favour of the first. */
export function logBayesFactor(first: LogEstimate, second: LogEstimate): Uncertain {
  return {
    value: first.logMarginalLikelihood - second.logMarginalLikelihood,
    standardError: Math.hypot(first.standardError, second.standardError),
  };
}

/** Under equal prior odds. The errors follow from ∂p_i / ∂log Z_k = p_i (δ_ik − p_k). */
export function modelProbabilities(estimates: LogEstimate[]): Uncertain[] {
  const probabilities = normalise(estimates.map((one) => one.logMarginalLikelihood));
  return Array.from(probabilities, (value, i) => {
    const variance = estimates.reduce(
      (sum, { standardError }, k) =>
        sum + (((i === k ? 1 : 0) - probabilities[k]) * standardError) ** 2,
      0,
    );
    return { value, standardError: value * Math.sqrt(variance) };
  });
}
