/** The evidence without subject j: Z₋ⱼ / Z is the posterior mean of 1 / p(yⱼ | θ). */

import { logAddExp } from '../numerics/log-sum.js';
import type { LogEstimate } from './evidence.js';
import type { Weighting } from './expectation.js';
import { type ReweightedEvidence, reweightedEvidence } from './reweight.js';
import { heavyTailed } from './verdict.js';

/** Half of what a run needs, since the result's own verdict has vouched for the draws. */
const LEAST_EFFECTIVE_SIZE = 100;

/**
 * The reciprocal of an unbiased estimate is too large, by its relative variance. Two independent
 * estimates a and b give that as ((a − b) / (a + b))² for their mean, which leaves 8ab / (a + b)³.
 *
 * @param first [draws]: log p̂(yⱼ | θ) at each posterior draw, as is `second`.
 * @returns Nothing if the draws cannot give the change to within the target error.
 */
export function withoutSubject(
  base: LogEstimate,
  draws: Weighting,
  first: Float64Array,
  second: Float64Array,
  targetError: number,
): LogEstimate | undefined {
  const logSums = first.map((a, i) => logAddExp(a, second[i]));
  // Rounding to float32 can leave a draw outside the prior's support, with no likelihood.
  const lost = draws.weights.reduce((sum, w, i) => sum + (Number.isFinite(logSums[i]) ? 0 : w), 0);
  const under = (logRatio: (logSum: number, i: number) => number): ReweightedEvidence =>
    reweightedEvidence(
      base,
      draws,
      logSums.map((logSum, i) => (Number.isFinite(logSum) ? logRatio(logSum, i) : -Infinity)),
    );
  const plain = under((logSum) => Math.LN2 - logSum);
  const corrected = under((logSum, i) => Math.log(8) + first[i] + second[i] - 3 * logSum);
  const { logMarginalLikelihood, tailError, change, effectiveSampleSize } = corrected;
  // What the correction leaves of the bias is of the order of its square.
  const remainder = 10 * (plain.change.value - change.value) ** 2 + lost;
  const error = Math.hypot(change.standardError, tailError, remainder);
  const sound =
    error <= targetError &&
    effectiveSampleSize >= LEAST_EFFECTIVE_SIZE &&
    !heavyTailed(tailError, Math.hypot(corrected.standardError, tailError));
  const standardError = Math.hypot(corrected.standardError, tailError, remainder);
  return sound ? { logMarginalLikelihood, standardError } : undefined;
}
