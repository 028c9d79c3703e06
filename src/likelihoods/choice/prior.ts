import { diagonalMatrix, fromCholesky, ridgedCholesky } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { logNormalDensity } from '../../numerics/special.js';
import {
  drawCovariancePrior,
  logCovariancePrior,
  type HuangWand,
} from '../../populations/normal/prior.js';
import type { ChoiceProblem, ChoiceTheta } from './problem.js';

function logHalfCauchy(x: number, scale: number): number {
  return x >= 0 ? Math.log(2 / (Math.PI * scale)) - Math.log1p((x / scale) ** 2) : -Infinity;
}

const drawHalfCauchy = (scale: number, random: Random): number =>
  scale * Math.tan((Math.PI / 2) * random.uniform());

const huangWand = (df: number, scales: number[]): HuangWand => ({
  df,
  scales,
  blocks: [scales.map((_, k) => k)],
});

/** Over β, each σ or the covariance's upper triangle, and those of τ and γ that are free. */
export function logChoicePrior(problem: ChoiceProblem, theta: ChoiceTheta): number {
  const { coefficients, sdScales, df, tau } = problem;
  const size = sdScales.length;
  let sum = 0;
  coefficients.forEach(({ prior }, k) => {
    sum += logNormalDensity(theta.beta[k], prior.mean, prior.sd);
  });
  if (df) sum += logCovariancePrior(huangWand(df, sdScales), fromCholesky(theta.lower, size));
  else sdScales.forEach((scale, k) => (sum += logHalfCauchy(theta.lower[k * size + k], scale)));
  if (typeof tau !== 'number') sum += logHalfCauchy(theta.tau, tau.scale);
  return theta.gamma >= 0 && theta.gamma <= 1 && !Number.isNaN(sum) ? sum : -Infinity;
}

export function drawChoicePrior(problem: ChoiceProblem, random: Random): ChoiceTheta {
  const { coefficients, sdScales, df, tau, gamma } = problem;
  return {
    beta: Float64Array.from(coefficients, ({ prior }) => prior.mean + prior.sd * random.normal()),
    lower: df
      ? ridgedCholesky(drawCovariancePrior(huangWand(df, sdScales), random), sdScales.length)
      : diagonalMatrix(sdScales.map((scale) => drawHalfCauchy(scale, random))),
    tau: typeof tau === 'number' ? tau : drawHalfCauchy(tau.scale, random),
    gamma: gamma ?? random.uniform(),
  };
}
