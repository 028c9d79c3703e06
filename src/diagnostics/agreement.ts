import type { LogEstimate } from './evidence.js';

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
