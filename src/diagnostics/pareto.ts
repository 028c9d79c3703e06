/**
 * The generalised Pareto fit to the largest weights: Zhang and Stephens's (2009) estimator, with
 * the tail length and weak prior of Vehtari, Simpson, Gelman, Yao and Gabry (2024). The weights
 * have a variance if k < ½ and a mean if k < 1. They are only diagnosed here, never smoothed.
 */

import { normalise } from '../numerics/log-sum.js';

/** The tail stops growing at a million draws, so that a long run need not keep more. */
export const LONGEST_TAIL = 3000;

export interface ParetoTail {
  k: number;
  scale: number;
  /** The weight that the tail exceeds, as a share of the largest. */
  cutoff: number;
  /** The tail's weights as shares of the largest, rising. */
  weights: Float64Array;
}

/**
 * @param logWeights All of them, or at least the largest LONGEST_TAIL + 1.
 * @returns Nothing if there are too few draws to have a tail.
 */
export function fitParetoTail(
  logWeights: Float64Array,
  draws: number = logWeights.length,
): ParetoTail | undefined {
  const sorted = logWeights.filter((logWeight) => logWeight > -Infinity).sort();
  const wanted = Math.min(Math.floor(Math.min(draws / 5, 3 * Math.sqrt(draws))), LONGEST_TAIL);
  const length = Math.min(wanted, sorted.length - 1);
  if (length < 5) return undefined;
  const top = sorted[sorted.length - 1];
  const cutoff = Math.exp(sorted[sorted.length - length - 1] - top);
  const weights = sorted.slice(-length).map((logWeight) => Math.exp(logWeight - top));
  // Weights that differ by rounding alone have no tail: the proposal is the posterior.
  if (cutoff > 1 - 1e-3) return { k: 0, scale: 0, cutoff, weights };
  const { k, scale } = fitExcesses(weights.map((weight) => weight - cutoff));
  return { k: (k * length + 5) / (length + 10), scale, cutoff, weights };
}

/** The posterior mean of b = −k / scale over a grid, weighted by its profile likelihood. */
function fitExcesses(excesses: Float64Array): { k: number; scale: number } {
  const count = excesses.length;
  const top = excesses[count - 1];
  // The grid's scale is the first quartile, which ties or underflow can make zero.
  const quartile = excesses[Math.floor(count / 4 + 0.5) - 1];
  const least = excesses.subarray(0, -1).find((excess) => excess > 0) ?? 0;
  const unit = Math.max(quartile, least, 1e-100);
  const shapeAt = (b: number): number => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += Math.log1p(-b * excesses[i]);
    return sum / count;
  };
  const size = 30 + Math.floor(Math.sqrt(count));
  const grid = Array.from(
    { length: size },
    (_, i) => 1 / top + (1 - Math.sqrt(size / (i + 0.5))) / (3 * unit),
  );
  const profile = grid.map((b) => {
    const k = shapeAt(b);
    return k === 0 ? -Infinity : count * (Math.log(-b / k) - k - 1);
  });
  const b = normalise(profile).reduce((sum, weight, i) => sum + weight * grid[i], 0);
  const k = shapeAt(b);
  return { k, scale: -k / b };
}

/** The weight that the fit expects a share `exceedance` of the tail to pass. */
export function paretoQuantile({ k, scale, cutoff }: ParetoTail, exceedance: number): number {
  const log = -Math.log(exceedance);
  return cutoff + scale * (k === 0 ? log : Math.expm1(k * log) / k);
}

/** The fit is trusted up to weights this many times as rare as the largest that a run should see. */
const REACH = 100;

/**
 * The error to add for weights too rare to have been drawn, as a share of the mean weight. With n
 * draws and the fitted quantile function Q, they hold ∫ (Q(t/n) − Q(1/n)) dt / n over t from 1/REACH
 * to 1. A run that lacks them is low, and its blocks agree too well. Twice that share gives right
 * errors on log-normal and Pareto weights (benchmarks/verdicts.js).
 *
 * Unlike k, this is small for nearly equal weights, whatever shape their top has.
 *
 * @param largestShare The largest weight's share of the sum of all.
 */
export function tailError({ k, scale, weights }: ParetoTail, largestShare: number): number {
  // Weights have a mean, so a k of 1 or more comes from a fit to something that is no tail.
  const shape = Math.min(k, 0.999) || 1e-6;
  const integral = ((1 - REACH ** (shape - 1)) / (1 - shape) - (1 - 1 / REACH)) / shape;
  return Math.min(1, 2 * largestShare * scale * weights.length ** shape * integral);
}
