import {
  inverseFromCholesky,
  ridgedCholesky,
  solveLower,
  solveTransposed,
} from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { drawInverseWishart } from '../../numerics/wishart.js';
import { type GroupPrior, putBlock, subjectMean, takeBlock, type Theta } from './prior.js';

export function precisionOf(covariance: Float64Array, size: number): Float64Array {
  return inverseFromCholesky(ridgedCholesky(covariance, size), size);
}

/** Σ_j (α_j − μ_j)(α_j − μ_j)ᵀ, for effects [subjects, effects]. */
export function scatter(prior: GroupPrior, mu: Float64Array, effects: Float64Array): Float64Array {
  const size = prior.effects.length;
  const sum = new Float64Array(size * size);
  const residual = new Float64Array(size);
  for (let j = 0; j < effects.length / size; j++) {
    subjectMean(prior, mu, j, residual);
    for (let d = 0; d < size; d++) residual[d] = effects[j * size + d] - residual[d];
    for (let d = 0; d < size; d++) {
      for (let k = 0; k < size; k++) sum[d * size + k] += residual[d] * residual[k];
    }
  }
  return sum;
}

/** The diagonal 2 df / a of the inverse Wishart's scale, with a drawn given Σ⁻¹. */
export function drawPriorScale(
  prior: GroupPrior,
  precision: Float64Array,
  random: Random,
): Float64Array {
  const { df, scales } = prior;
  const diagonal = new Float64Array(scales.length);
  for (const block of prior.blocks) {
    for (const d of block) {
      const rate = df * precision[d * scales.length + d] + 1 / scales[d] ** 2;
      diagonal[d] = (2 * df * random.gamma((df + block.length) / 2)) / rate;
    }
  }
  return diagonal;
}

/** μ given Σ⁻¹ and the effects is normal, with this mean and precision lower × lowerᵀ. */
export function conditionalMean(
  prior: GroupPrior,
  precision: Float64Array,
  effects: Float64Array,
): { mean: Float64Array; lower: Float64Array } {
  const { coefficients, covariates } = prior;
  const size = prior.effects.length;
  const count = coefficients.length;
  const information = new Float64Array(count * count);
  const mu = new Float64Array(count);
  coefficients.forEach(({ mean, sd }, q) => {
    information[q * count + q] = 1 / sd ** 2;
    mu[q] = mean / sd ** 2;
  });
  for (let j = 0; j < effects.length / size; j++) {
    for (let q = 0; q < count; q++) {
      const x = covariates[j * count + q];
      const row = coefficients[q].effect * size;
      for (let d = 0; d < size; d++) mu[q] += x * precision[row + d] * effects[j * size + d];
      for (let r = 0; r <= q; r++) {
        information[q * count + r] +=
          x * covariates[j * count + r] * precision[row + coefficients[r].effect];
      }
    }
  }
  const lower = ridgedCholesky(information, count);
  return { mean: solveTransposed(lower, solveLower(lower, mu)), lower };
}

/** One Gibbs sweep over μ, a and Σ, given the effects [subjects, effects]. */
export function updateTheta(
  prior: GroupPrior,
  theta: Theta,
  effects: Float64Array,
  random: Random,
): Theta {
  const size = prior.effects.length;
  const precision = precisionOf(theta.covariance, size);
  const { mean, lower: factor } = conditionalMean(prior, precision, effects);
  const mu = solveTransposed(factor, random.normals(mean.length));
  for (let q = 0; q < mu.length; q++) mu[q] += mean[q];
  const scale = scatter(prior, mu, effects);
  drawPriorScale(prior, precision, random).forEach((value, d) => (scale[d * size + d] += value));
  const covariance = new Float64Array(size * size);
  for (const block of prior.blocks) {
    const degrees = prior.df + block.length - 1 + effects.length / size;
    const lower = ridgedCholesky(takeBlock(scale, size, block), block.length);
    putBlock(covariance, size, block, drawInverseWishart(degrees, lower, block.length, random));
  }
  return { mu, covariance };
}
