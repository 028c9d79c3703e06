import { logDiagonal, multiplyLower, type Rescues, ridgedCholesky } from '../numerics/linear.js';
import type { Random } from '../numerics/random.js';
import { LOG_2PI, logGamma } from '../numerics/special.js';

/** A multivariate t with scale matrix L Lᵀ. With infinite `df` it is the normal. */
export interface Student {
  mean: Float64Array;
  lower: Float64Array;
  df: number;
  /** The log density at the mean. */
  logPeak: number;
}

/** The log density at the mean, for a scale matrix with determinant 1. */
export function logStandardPeak(size: number, df: number): number {
  if (df === Infinity) return (-size / 2) * LOG_2PI;
  return logGamma((df + size) / 2) - logGamma(df / 2) - (size / 2) * Math.log(df * Math.PI);
}

export function student(
  mean: Float64Array,
  scale: Float64Array,
  df: number,
  rescues?: Rescues,
): Student {
  return withDf({ mean, lower: ridgedCholesky(scale, mean.length, rescues) }, df);
}

export function withDf({ mean, lower }: Pick<Student, 'mean' | 'lower'>, df: number): Student {
  return {
    mean,
    lower,
    df,
    logPeak: logStandardPeak(mean.length, df) - logDiagonal(lower, mean.length),
  };
}

export function drawStudent(
  { mean, lower, df }: Student,
  random: Random,
  out: Float64Array = new Float64Array(mean.length),
): Float64Array {
  const stretch = df === Infinity ? 1 : Math.sqrt(df / random.chiSquared(df));
  for (let i = 0; i < out.length; i++) out[i] = stretch * random.normal();
  multiplyLower(lower, out);
  for (let i = 0; i < out.length; i++) out[i] += mean[i];
  return out;
}

let whitened = new Float64Array(64);

/** The squared Mahalanobis distance of the point that starts at x[at]. */
export function squaredDistance({ mean, lower }: Student, x: Float64Array, at = 0): number {
  const size = mean.length;
  if (whitened.length < size) whitened = new Float64Array(size);
  const z = whitened;
  let total = 0;
  for (let i = 0; i < size; i++) {
    let sum = x[at + i] - mean[i];
    for (let k = 0; k < i; k++) sum -= lower[i * size + k] * z[k];
    sum /= lower[i * size + i];
    z[i] = sum;
    total += sum * sum;
  }
  return total;
}

/** How far the log density at a squared distance lies below its peak. */
export function logDrop(squared: number, size: number, df: number): number {
  return df === Infinity ? squared / 2 : ((df + size) / 2) * Math.log(1 + squared / df);
}

export function logStudentDensity(component: Student, x: Float64Array, at = 0): number {
  const { logPeak, mean, df } = component;
  return logPeak - logDrop(squaredDistance(component, x, at), mean.length, df);
}

/** The root of each diagonal entry of the scale matrix. */
export function standardDeviations({ mean, lower }: Student): Float64Array {
  return mean.map((_, d) => Math.hypot(...lower.subarray(d * mean.length, (d + 1) * mean.length)));
}

/** With so many times the width in every direction. */
export function widened({ mean, lower }: Student, factor: number, df: number): Student {
  return withDf({ mean, lower: lower.map((entry) => factor * entry) }, df);
}
