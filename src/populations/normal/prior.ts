import { cholesky, inverseFromCholesky, logDiagonal } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { logGamma, logMultiGamma, logNormalDensity } from '../../numerics/special.js';
import { drawInverseWishart } from '../../numerics/wishart.js';

/** With `between`, the value is low + (high − low) Φ(effect). */
export type Link = 'log' | 'identity' | 'probit' | { between: [low: number, high: number] };

/** Σ | a ~ IW(df + D − 1, 2 df diag(1/a)) in each block, with a_d ~ IG(½, 1/scale_d²). */
export interface HuangWand {
  df: number;
  /** [effects] */
  scales: number[];
  /** The effects of each independent block of Σ, in rising order. */
  blocks: number[][];
}

export interface GroupPrior extends HuangWand {
  effects: { name: string; link: Link }[];
  /**
   * The coefficients of the mean, with their normal priors. Without between-subject columns there
   * is one for each effect, under the effect's name.
   */
  coefficients: { name: string; effect: number; mean: number; sd: number }[];
  /** [subjects, coefficients]: μ_j[d] sums covariate × coefficient over those of effect d. */
  covariates: Float64Array;
}

export interface Theta {
  /** [coefficients] */
  mu: Float64Array;
  /** [effects, effects], zero between blocks. */
  covariance: Float64Array;
}

export function subjectMean(
  prior: GroupPrior,
  mu: Float64Array,
  subject: number,
  out: Float64Array = new Float64Array(prior.effects.length),
): Float64Array {
  out.fill(0);
  for (let q = 0; q < mu.length; q++) {
    out[prior.coefficients[q].effect] += prior.covariates[subject * mu.length + q] * mu[q];
  }
  return out;
}

export function takeBlock(matrix: Float64Array, size: number, block: number[]): Float64Array {
  const out = new Float64Array(block.length ** 2);
  for (let i = 0, at = 0; i < block.length; i++) {
    for (let k = 0; k < block.length; k++) out[at++] = matrix[block[i] * size + block[k]];
  }
  return out;
}

export function putBlock(
  matrix: Float64Array,
  size: number,
  block: number[],
  values: Float64Array,
): void {
  for (let i = 0, at = 0; i < block.length; i++) {
    for (let k = 0; k < block.length; k++) matrix[block[i] * size + block[k]] = values[at++];
  }
}

/** The density of Σ over the upper triangles of its blocks, with each a_d integrated out. */
export function logCovariancePrior(prior: HuangWand, covariance: Float64Array): number {
  const { df, scales } = prior;
  const size = scales.length;
  const lower = cholesky(covariance, size);
  if (!lower) return -Infinity;
  const precision = inverseFromCholesky(lower, size);
  let sum = 0;
  for (const block of prior.blocks) {
    const degrees = df + block.length - 1;
    const shape = (degrees + 1) / 2;
    sum -= logMultiGamma(block.length, degrees / 2);
    sum += block.length * ((degrees / 2) * Math.log(df) + logGamma(shape) - logGamma(0.5));
    for (const d of block) {
      sum -= (degrees + block.length + 1) * Math.log(lower[d * size + d]) + Math.log(scales[d]);
      sum -= shape * Math.log(df * precision[d * size + d] + 1 / scales[d] ** 2);
    }
  }
  return Number.isFinite(logDiagonal(lower, size)) ? sum : -Infinity;
}

function logMeanPrior(prior: GroupPrior, mu: Float64Array): number {
  let sum = 0;
  prior.coefficients.forEach(({ mean, sd }, q) => (sum += logNormalDensity(mu[q], mean, sd)));
  return sum;
}

export function logGroupPrior(prior: GroupPrior, theta: Theta): number {
  return logMeanPrior(prior, theta.mu) + logCovariancePrior(prior, theta.covariance);
}

export function drawCovariancePrior(prior: HuangWand, random: Random): Float64Array {
  const size = prior.scales.length;
  const covariance = new Float64Array(size * size);
  for (const block of prior.blocks) {
    const lower = new Float64Array(block.length ** 2);
    block.forEach((d, i) => {
      const inverseA = random.gamma(0.5) * prior.scales[d] ** 2;
      lower[i * block.length + i] = Math.sqrt(2 * prior.df * inverseA);
    });
    const degrees = prior.df + block.length - 1;
    putBlock(covariance, size, block, drawInverseWishart(degrees, lower, block.length, random));
  }
  return covariance;
}

export function drawGroupPrior(prior: GroupPrior, random: Random): Theta {
  return {
    mu: Float64Array.from(prior.coefficients, ({ mean, sd }) => mean + sd * random.normal()),
    covariance: drawCovariancePrior(prior, random),
  };
}
