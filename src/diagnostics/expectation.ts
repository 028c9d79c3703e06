/** Posterior means and quantiles from weighted draws. Errors go over blocks, never over draws. */

export interface WeightedDraws {
  /** [draws, parameters] */
  values: Float64Array;
  /** [draws], summing to 1. */
  weights: Float64Array;
  /** [draws]: the block of each draw. Only draws of different blocks are independent. */
  blocks: Int32Array;
  /** The run's blocks, some of which may have no draw here. */
  blockCount: number;
}

export type Weighting = Omit<WeightedDraws, 'values'>;

export interface Mean {
  mean: number;
  standardError: number;
}

/** The error of a ratio of sums, from each block's Σ w (f − mean) with weights that sum to 1. */
export function errorOverBlocks(residuals: Float64Array): number {
  const blocks = residuals.length;
  let squares = 0;
  for (let b = 0; b < blocks; b++) squares += residuals[b] * residuals[b];
  return Math.sqrt((squares * blocks) / Math.max(1, blocks - 1));
}

/** @param outcomes [draws]: the function's value at each draw. */
export function weightedMean(weighting: Weighting, outcomes: ArrayLike<number>): Mean {
  const { weights, blocks } = weighting;
  let mean = 0;
  for (let i = 0; i < weights.length; i++) mean += weights[i] * outcomes[i];
  const residuals = new Float64Array(weighting.blockCount);
  for (let i = 0; i < weights.length; i++)
    residuals[blocks[i]] += weights[i] * (outcomes[i] - mean);
  return { mean, standardError: errorOverBlocks(residuals) };
}

export interface Moments extends Mean {
  sd: number;
  sdStandardError: number;
}

/**
 * The variance is the weighted mean of the squared deviations, and d sd = d variance / (2 sd).
 *
 * @param variances Where each outcome is the mean of several draws, their variance about it.
 */
export function weightedMoments(
  weighting: Weighting,
  outcomes: ArrayLike<number>,
  variances?: ArrayLike<number>,
): Moments {
  const first = weightedMean(weighting, outcomes);
  const squares = weighting.weights.map(
    (_, i) => (outcomes[i] - first.mean) ** 2 + (variances?.[i] ?? 0),
  );
  const second = weightedMean(weighting, squares);
  const sd = Math.sqrt(second.mean);
  return { ...first, sd, sdStandardError: sd > 0 ? second.standardError / (2 * sd) : 0 };
}

export interface Distribution {
  quantile(probability: number): number;
  /** By Woodruff's method: the error of the distribution function, carried through its inverse. */
  quantileError(probability: number): number;
}

export function weightedDistribution(weighting: Weighting, outcomes: Float64Array): Distribution {
  const { weights, blocks } = weighting;
  const count = outcomes.length;
  // Sorting bare numbers and finding each again is several times faster than sorting indices.
  const sorted = outcomes.slice().sort();
  const cumulative = new Float64Array(count);
  for (let i = 0; i < count; i++) cumulative[firstAtLeast(sorted, outcomes[i])] += weights[i];
  for (let i = 1; i < count; i++) cumulative[i] += cumulative[i - 1];
  const quantile = (probability: number): number => sorted[firstAtLeast(cumulative, probability)];
  return {
    quantile,
    quantileError(probability) {
      const at = quantile(probability);
      const residuals = new Float64Array(weighting.blockCount);
      for (let i = 0; i < count; i++) {
        residuals[blocks[i]] += weights[i] * ((outcomes[i] <= at ? 1 : 0) - probability);
      }
      const error = errorOverBlocks(residuals);
      return (quantile(probability + error) - quantile(probability - error)) / 2;
    },
  };
}

/** The last position if no entry is large enough. */
function firstAtLeast(rising: Float64Array, value: number): number {
  let low = 0;
  let high = rising.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rising[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** One column of a row-major matrix. */
export function column(values: Float64Array, width: number, index: number): Float64Array {
  const out = new Float64Array(values.length / width);
  for (let i = 0; i < out.length; i++) out[i] = values[i * width + index];
  return out;
}
