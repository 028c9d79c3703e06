import { effectiveSize, normalise } from './log-sum.js';

/** Softens weights that rest on too few particles, so that a fit moves part of the way. */
export function tempered(logWeights: Float64Array, least: number): Float64Array {
  let weights = normalise(logWeights);
  for (let power = 0.7; power > 0.01 && effectiveSize(weights) < least; power *= 0.7) {
    weights = normalise(logWeights.map((logWeight) => power * logWeight));
  }
  return weights;
}
