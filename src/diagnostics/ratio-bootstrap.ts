import type { Random } from '../numerics/random.js';
import type { Weighting } from './expectation.js';

const REPLICATES = 1000;

/**
 * A posterior mean is a ratio of two unbiased sums, and so has a bias of order 1/M (appendix A).
 * Resampling whole blocks gives that bias and a second standard error.
 */
export function bootstrapMean(
  { weights, blocks, blockCount }: Weighting,
  outcomes: ArrayLike<number>,
  mean: number,
  random: Random,
): { standardError: number; bias: number } {
  const shares = new Float64Array(blockCount);
  const residuals = new Float64Array(blockCount);
  weights.forEach((weight, i) => {
    shares[blocks[i]] += weight;
    residuals[blocks[i]] += weight * (outcomes[i] - mean);
  });
  let sum = 0;
  let squares = 0;
  let bias = 0;
  for (let replicate = 0; replicate < REPLICATES; replicate++) {
    let share = 0;
    let residual = 0;
    for (let b = 0; b < blockCount; b++) {
      const picked = random.integer(blockCount);
      share += shares[picked];
      residual += residuals[picked];
    }
    const shift = share > 0 ? residual / share : 0;
    sum += shift / REPLICATES;
    squares += (shift * shift) / REPLICATES;
    // The numerator has mean 0, so subtracting it removes most of the noise from the bias.
    bias += (shift - residual) / REPLICATES;
  }
  return { standardError: Math.sqrt(Math.max(0, squares - sum * sum)), bias };
}
