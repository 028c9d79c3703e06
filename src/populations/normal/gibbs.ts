import {
  addOuter,
  inverseFromCholesky,
  ridgedCholesky,
  solveLower,
  solveTransposed,
  symmetrise,
} from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { drawInverseWishart } from '../../numerics/wishart.js';
import { type GroupPrior, putBlock, subjectMean, takeBlock, type Theta } from './prior.js';
import { meanPrecision, structureOf } from './structure.js';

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
    addOuter(sum, residual, 1);
  }
  return symmetrise(sum, size);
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
  const structure = structureOf(prior);
  const { columns, columnOf, effects: size } = structure;
  const sums = new Float64Array(columns.length * size);
  for (let c = 0; c < columns.length; c++) {
    const column = columns[c];
    for (let j = 0; j < column.length; j++) {
      for (let d = 0; d < size; d++) sums[c * size + d] += column[j] * effects[j * size + d];
    }
  }
  const mu = new Float64Array(columnOf.length);
  for (let q = 0; q < mu.length; q++) {
    const { effect, mean, sd } = prior.coefficients[q];
    mu[q] = mean / (sd * sd);
    for (let d = 0; d < size; d++)
      mu[q] += precision[effect * size + d] * sums[columnOf[q] * size + d];
  }
  const lower = ridgedCholesky(meanPrecision(structure, precision), mu.length);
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
