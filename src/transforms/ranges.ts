/** Proposals live on the real line: a range with one end maps by a log, one with two by a logit. */
import type { EstimatorProblem } from '../likelihoods/own-estimator/problem.js';
import { logAddExp } from '../numerics/log-sum.js';

type Ranges = EstimatorProblem['parameters'];

export function toPoint(ranges: Ranges, values: Float64Array): Float64Array {
  return values.map((value, k) => {
    const { min, max } = ranges[k];
    if (min === -Infinity && max === Infinity) return value;
    const above = min === -Infinity ? 0 : Math.log(value - min);
    return above - (max === Infinity ? 0 : Math.log(max - value));
  });
}

export function toValues(
  ranges: Ranges,
  point: Float64Array,
): { values: Float64Array; logJacobian: number } {
  let logJacobian = 0;
  const values = point.map((x, k) => {
    const { min, max } = ranges[k];
    if (min === -Infinity && max === Infinity) return x;
    if (max === Infinity) {
      logJacobian += x;
      return min + Math.exp(x);
    }
    if (min === -Infinity) {
      logJacobian -= x;
      return max - Math.exp(-x);
    }
    logJacobian += Math.log(max - min) - logAddExp(0, x) - logAddExp(0, -x);
    return min + (max - min) / (1 + Math.exp(-x));
  });
  return { values, logJacobian };
}
