import type { LogEstimate } from './evidence.js';
import { column, type WeightedDraws, weightedDistribution, weightedMean } from './expectation.js';

/**
 * Where a check stands against the estimate that it checks. The log of an unbiased estimate is low
 * on average, and more so the noisier it is, while an error from a dozen blocks is itself rough. So
 * the margin is wide, and wider on the side on which the noisier estimate is the lower. Missed modes
 * cost far more than it.
 *
 * @param slack Any further error that is known, such as an approximation's.
 */
export function agreement(
  estimate: LogEstimate,
  check: LogEstimate,
  slack: number = 0,
): 'agrees' | 'higher' | 'lower' {
  const difference = check.logMarginalLikelihood - estimate.logMarginalLikelihood;
  const margin = 4 * Math.hypot(estimate.standardError, check.standardError) + 0.05 + slack;
  if (difference > margin + estimate.standardError) return 'higher';
  return difference >= -margin - check.standardError ? 'agrees' : 'lower';
}

/**
 * The share of a check's posterior that lies far outside the run's. Two estimates can agree although
 * each found another mode, or although one lacks a small mode. Far means twice as far from the median
 * as the run's central 99% reaches, which is five SDs of a normal. The share is the largest over the
 * parameters, less two of its errors.
 */
export function shareOutside(run: WeightedDraws, check: WeightedDraws): number {
  if (run.weights.length === 0 || check.weights.length === 0) return 0;
  const width = run.values.length / run.weights.length;
  let share = 0;
  for (let p = 0; p < width; p++) {
    const { quantile } = weightedDistribution(run, column(run.values, width, p));
    const [low, high] = [0.005, 0.995].map((edge) => 2 * quantile(edge) - quantile(0.5));
    const far = column(check.values, width, p).map((x) => Number(x < low || x > high));
    const { mean, standardError } = weightedMean(check, far);
    share = Math.max(share, mean - 2 * standardError);
  }
  return share;
}
