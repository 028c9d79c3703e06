/** The marginal likelihood from independent blocks, each given by the log of its mean weight. */

import { logMeanExp, normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';

export interface LogEstimate {
  logMarginalLikelihood: number;
  standardError: number;
}

/** By the delta method: the relative error of the mean is the error of its log. */
export function logEstimate(blockLogMeans: ArrayLike<number>): LogEstimate {
  const blocks = blockLogMeans.length;
  const logMarginalLikelihood = logMeanExp(blockLogMeans);
  // One block that holds all the weight gives 1, the most that the formula can.
  if (blocks < 2 || logMarginalLikelihood === -Infinity) {
    return { logMarginalLikelihood, standardError: 1 };
  }
  let squares = 0;
  for (const share of normalise(blockLogMeans)) squares += (share - 1 / blocks) ** 2;
  return { logMarginalLikelihood, standardError: Math.sqrt((squares * blocks) / (blocks - 1)) };
}

/** The spread and bias of the log estimate over resamples of whole blocks. */
export function bootstrapLogEstimate(
  blockLogMeans: ArrayLike<number>,
  random: Random,
): { standardError: number; bias: number } {
  const shares = normalise(blockLogMeans);
  const replicates = shares.length > 2000 ? 200 : 1000;
  let used = 0;
  let sum = 0;
  let squares = 0;
  let excess = 0;
  for (let replicate = 0; replicate < replicates; replicate++) {
    let ratio = 0;
    for (let i = 0; i < shares.length; i++) ratio += shares[random.integer(shares.length)];
    // The ratio has mean 1, so subtracting ratio − 1 removes most of the noise from the bias.
    excess += ratio - 1;
    if (ratio === 0) continue;
    const logRatio = Math.log(ratio);
    used++;
    sum += logRatio;
    squares += logRatio * logRatio;
  }
  const mean = sum / used;
  return {
    standardError: Math.sqrt(Math.max(0, squares / used - mean * mean)),
    bias: mean - excess / replicates,
  };
}
