import {
  concatenate,
  diagonalMatrix,
  fromCholesky,
  ridgedCholesky,
} from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { logNormalDensity } from '../../numerics/special.js';
import {
  drawCovariancePrior,
  logCovariancePrior,
  putBlock,
  takeBlock,
  type HuangWand,
} from '../../populations/normal/prior.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  classCount,
  correlatedCount,
  meanTerms,
  oddsTermCount,
} from './problem.js';
import { ofClass } from './values.js';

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

/**
 * Over β, each σ or the covariance's upper triangle, the shared effects, and those of τ and γ that
 * are free. The prior of the classes' log odds is left out, since no key changes it.
 */
export function logChoicePrior(problem: ChoiceProblem, theta: ChoiceTheta): number {
  const { sdScales, df, tau, nests = [] } = problem;
  const size = sdScales.length;
  const block = [...Array(correlatedCount(problem)).keys()];
  const terms = meanTerms(problem);
  let sum = 0;
  for (let c = 0; c < classCount(problem); c++) {
    const [beta, lower] = [ofClass(problem, theta.beta, c), ofClass(problem, theta.lower, c)];
    terms.forEach(({ prior, common }, q) => {
      if (!c || !common) sum += logNormalDensity(beta[q], prior.mean, prior.sd);
    });
    if (df)
      sum += logCovariancePrior(
        huangWand(df, sdScales.slice(0, block.length)),
        takeBlock(fromCholesky(lower, size), size, block),
      );
    for (let k = block.length; k < size; k++)
      sum += logHalfCauchy(lower[k * size + k], sdScales[k]);
  }
  theta.shared?.forEach((value, i) => {
    sum +=
      i < nests.length ? Math.log(Number(value >= 0 && value <= 1)) : logNormalDensity(value, 0, 1);
  });
  if (typeof tau !== 'number') sum += logHalfCauchy(theta.tau, tau.scale);
  return theta.gamma >= 0 && theta.gamma <= 1 && !Number.isNaN(sum) ? sum : -Infinity;
}

function drawLower(problem: ChoiceProblem, random: Random): Float64Array {
  const { sdScales, df } = problem;
  const block = [...Array(correlatedCount(problem)).keys()];
  const lower = diagonalMatrix(
    sdScales.map((scale, k) => (k < block.length ? 0 : drawHalfCauchy(scale, random))),
  );
  if (df) {
    const covariance = drawCovariancePrior(huangWand(df, sdScales.slice(0, block.length)), random);
    putBlock(lower, sdScales.length, block, ridgedCholesky(covariance, block.length));
  }
  return lower;
}

export function drawChoicePrior(problem: ChoiceProblem, random: Random): ChoiceTheta {
  const { tau, gamma, classes, nests = [], scale = [] } = problem;
  const count = classCount(problem);
  const terms = meanTerms(problem);
  const beta = new Float64Array(count * terms.length);
  for (const i of beta.keys()) {
    const { prior, common } = terms[i % terms.length];
    beta[i] =
      common && i >= terms.length
        ? beta[i % terms.length]
        : prior.mean + prior.sd * random.normal();
  }
  return {
    beta,
    lower: concatenate(Array.from({ length: count }, () => drawLower(problem, random))),
    // Shares in proportion to independent exponentials are uniform Dirichlet.
    logOdds: Float64Array.from({ length: count * oddsTermCount(problem) }, () =>
      classes!.membership ? random.normal() : Math.log(random.gamma(1)),
    ),
    shared: Float64Array.of(...nests.map(() => random.uniform()), ...random.normals(scale.length)),
    tau: typeof tau === 'number' ? tau : drawHalfCauchy(tau.scale, random),
    gamma: gamma ?? random.uniform(),
  };
}
