import { effectiveSize, largest, normalise } from './log-sum.js';

/**
 * The weights to about the largest power, up to 1, that leaves them an effective size of `wanted`.
 * They sum to 1.
 */
export function temper(
  logWeights: Float64Array,
  wanted: number,
): { weights: Float64Array; power: number } {
  const top = largest(logWeights);
  const weightsAt = (logPower: number): Float64Array =>
    normalise(logWeights.map((logWeight) => Math.exp(logPower) * (logWeight - top)));
  let logPower = 0;
  if (effectiveSize(weightsAt(0)) < wanted) {
    logPower = -32;
    for (let step = 16; step > 0.1; step /= 2)
      logPower += effectiveSize(weightsAt(logPower)) < wanted ? -step : step;
  }
  return { weights: weightsAt(logPower), power: Math.exp(logPower) };
}

export const tempered = (logWeights: Float64Array, least: number): Float64Array =>
  temper(logWeights, least).weights;
