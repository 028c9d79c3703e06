import { cholesky, inverseFromCholesky, logDiagonal } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { logGamma, logMultiGamma, logNormalDensity } from '../../numerics/special.js';
import { drawInverseWishart } from '../../numerics/wishart.js';

/** With `between`, the value is low + (high − low) Φ(effect). */
export type Link = 'log' | 'identity' | 'probit' | { between: [low: number, high: number] };

/** Σ | a ~ IW(df + D − 1, 2 df diag(1/a)) in each block, with a_d ~ IG(½, 1/scale_d²). */
export interface HuangWand {
  /** Infinity makes each SD half-normal, and needs blocks of one. */
  df: number;
  /** [effects] */
  scales: number[];
  /** The effects of each independent block of Σ, in rising order. Those in none have no variance. */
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
  /** True if there is no group: each subject's own effects have the coefficients' priors. */
  separate?: true;
}

/** The effects that have an SD between subjects, in rising order. */
export const varyingEffects = ({ blocks }: HuangWand): number[] =>
  blocks.flat().sort((a, b) => a - b);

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

function logBlockPrior(
  { df, scales }: HuangWand,
  block: number[],
  covariance: Float64Array,
): number {
  const size = block.length;
  const lower = cholesky(takeBlock(covariance, scales.length, block), size);
  if (!lower || !Number.isFinite(logDiagonal(lower, size))) return -Infinity;
  // The fold doubles the density of an SD σ, and its variance has the Jacobian 1 / 2σ.
  if (df === Infinity) return logNormalDensity(lower[0], 0, scales[block[0]]) - Math.log(lower[0]);
  const precision = inverseFromCholesky(lower, size);
  const degrees = df + size - 1;
  const shape = (degrees + 1) / 2;
  let sum = size * ((degrees / 2) * Math.log(df) + logGamma(shape) - logGamma(0.5));
  block.forEach((d, i) => {
    sum -= (degrees + size + 1) * Math.log(lower[i * size + i]) + Math.log(scales[d]);
    sum -= shape * Math.log(df * precision[i * size + i] + 1 / scales[d] ** 2);
  });
  return sum - logMultiGamma(size, degrees / 2);
}

/** The density of Σ over the upper triangles of its blocks, with each a_d integrated out. */
export function logCovariancePrior(prior: HuangWand, covariance: Float64Array): number {
  return prior.blocks.reduce((sum, block) => sum + logBlockPrior(prior, block, covariance), 0);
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
    if (prior.df === Infinity) {
      putBlock(
        covariance,
        size,
        block,
        Float64Array.of((prior.scales[block[0]] * random.normal()) ** 2),
      );
      continue;
    }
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
