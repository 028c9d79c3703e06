/**
 * The marginal likelihood from independent blocks, each given by the log of its mean weight. `sizes`
 * are their numbers of draws, and are needed only if those differ. Every draw counts the same.
 */

import { logMeanExp, normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';

export interface LogEstimate {
  logMarginalLikelihood: number;
  standardError: number;
}

/** [blocks]: each one's size over the mean size. */
function relativeSizes(blocks: number, sizes?: number[]): number[] {
  if (!sizes) return Array<number>(blocks).fill(1);
  const total = sizes.reduce((sum, size) => sum + size, 0);
  return sizes.map((size) => (size * blocks) / total);
}

/** Terms whose plain mean is the mean weight of all draws. */
export function weighBySize(blockLogMeans: ArrayLike<number>, sizes?: number[]): Float64Array {
  const relative = relativeSizes(blockLogMeans.length, sizes);
  return Float64Array.from(relative, (size, b) => blockLogMeans[b] + Math.log(size));
}

/**
 * By the delta method: the relative error of the mean is the error of its log. For a block with the
 * share s of the weight and p of the draws, its square is Σ (s − p)² / (1 − Σ p²).
 */
export function logEstimate(blockLogMeans: ArrayLike<number>, sizes?: number[]): LogEstimate {
  const blocks = blockLogMeans.length;
  const terms = weighBySize(blockLogMeans, sizes);
  const logMarginalLikelihood = logMeanExp(terms);
  // One block that holds all the weight gives 1, the most that the formula can.
  if (blocks < 2 || logMarginalLikelihood === -Infinity) {
    return { logMarginalLikelihood, standardError: 1 };
  }
  const shares = normalise(terms);
  let squares = 0;
  let freedom = 1;
  relativeSizes(blocks, sizes).forEach((size, b) => {
    squares += (shares[b] - size / blocks) ** 2;
    freedom -= (size / blocks) ** 2;
  });
  return { logMarginalLikelihood, standardError: Math.sqrt(squares / freedom) };
}

/** The spread and bias of the log estimate over resamples of whole blocks. */
export function bootstrapLogEstimate(
  blockLogMeans: ArrayLike<number>,
  random: Random,
  sizes?: number[],
): { standardError: number; bias: number } {
  const shares = normalise(weighBySize(blockLogMeans, sizes));
  const relative = relativeSizes(shares.length, sizes);
  const replicates = shares.length > 2000 ? 200 : 1000;
  let used = 0;
  let sum = 0;
  let squares = 0;
  let excess = 0;
  for (let replicate = 0; replicate < replicates; replicate++) {
    let weight = 0;
    let size = 0;
    for (let i = 0; i < shares.length; i++) {
      const b = random.integer(shares.length);
      weight += shares[b];
      size += relative[b];
    }
    const ratio = weight * (shares.length / size);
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
