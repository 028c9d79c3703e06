export function largest(values: ArrayLike<number>): number {
  let top = -Infinity;
  for (let i = 0; i < values.length; i++) top = Math.max(top, values[i]);
  return top;
}

export function logSumExp(logValues: ArrayLike<number>): number {
  const top = largest(logValues);
  if (!Number.isFinite(top)) return top;
  let sum = 0;
  for (let i = 0; i < logValues.length; i++) sum += Math.exp(logValues[i] - top);
  return top + Math.log(sum);
}

export function logMeanExp(logValues: ArrayLike<number>): number {
  return logSumExp(logValues) - Math.log(logValues.length);
}

export function logAddExp(a: number, b: number): number {
  const top = Math.max(a, b);
  return top === -Infinity ? top : top + Math.log1p(Math.exp(-Math.abs(a - b)));
}

/** Weights that sum to 1, or all zeros if every log weight is −∞. */
export function normalise(logWeights: ArrayLike<number>): Float64Array {
  const weights = new Float64Array(logWeights.length);
  const top = largest(logWeights);
  if (top === -Infinity) return weights;
  let sum = 0;
  for (let i = 0; i < weights.length; i++) sum += weights[i] = Math.exp(logWeights[i] - top);
  for (let i = 0; i < weights.length; i++) weights[i] /= sum;
  return weights;
}

/** (Σw)² / Σw², or 0 if there is no weight. */
export function effectiveSize(weights: ArrayLike<number>): number {
  let sum = 0;
  let squares = 0;
  for (let i = 0; i < weights.length; i++) {
    sum += weights[i];
    squares += weights[i] * weights[i];
  }
  return squares > 0 ? (sum * sum) / squares : 0;
}
