/** Where the search for the mode of θ starts, in the units of the data. */
import type { ChoiceProblem, ChoiceTheta } from '../../likelihoods/choice/problem.js';
import { subjectCount } from '../../likelihoods/choice/problem.js';
import {
  diagonalMatrix,
  ridgedCholesky,
  solveLower,
  solveTransposed,
} from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { emptyExpansion, type Expansion, logitFunction } from './logit.js';

/** The posterior mode of a plain logit on all subjects, by Newton's method. */
function pooledWeights(problem: ChoiceProblem): Float64Array {
  const size = problem.coefficients.length;
  const logit = logitFunction(problem);
  const priors = problem.coefficients.map(({ distribution, prior, spread }, k) =>
    distribution === 'normal' && (problem.price ?? k) === k
      ? prior
      : { mean: 0, sd: 5 / (spread || 1) },
  );
  function height(weights: Float64Array, expansion?: Expansion): number {
    let sum = 0;
    for (let j = 0; j < subjectCount(problem); j++) sum += logit(j, weights, expansion);
    priors.forEach(({ mean, sd }, k) => {
      sum -= ((weights[k] - mean) / sd) ** 2 / 2;
      if (!expansion) return;
      expansion.gradient[k] -= (weights[k] - mean) / sd ** 2;
      expansion.curvature[k * size + k] += 1 / sd ** 2;
    });
    return sum;
  }
  let weights = new Float64Array(size);
  for (let step = 0, gain = Infinity; step < 30 && gain > 0.5; step++) {
    const expansion = emptyExpansion(size);
    const top = height(weights, expansion);
    const lower = ridgedCholesky(expansion.curvature, size);
    const move = solveTransposed(lower, solveLower(lower, expansion.gradient));
    gain = -Infinity;
    for (let length = 1; length > 1e-4 && !(gain > 0); length /= 2) {
      const next = weights.map((weight, k) => weight + length * move[k]);
      gain = height(next) - top;
      if (gain > 0) weights = next;
    }
  }
  return weights;
}

export interface Start {
  theta: ChoiceTheta;
  /** [coefficients]: a change in β that moves utilities by about 1. */
  units: number[];
}

/** `typical` holds a related model's coefficients by name, which replace the plain logit's. */
export function startingTheta(problem: ChoiceProblem, typical: Record<string, number> = {}): Start {
  const { coefficients, sdScales, price, tau } = problem;
  const weights = pooledWeights(problem);
  const units: number[] = [];
  const sds: number[] = [];
  const priceSize =
    price === undefined
      ? 1
      : Math.max(Math.abs(weights[price]), 0.05 / (coefficients[price].spread || 1));
  const beta = Float64Array.from(coefficients, ({ name, distribution, prior, spread }, k) => {
    const isWorth = price !== undefined && k !== price;
    const factor = isWorth ? priceSize * (priceSign(problem, weights[price]) > 0 ? -1 : 1) : 1;
    const unit = 1 / Math.abs(spread * factor);
    const value =
      Object.hasOwn(typical, name) && price === undefined ? typical[name] : weights[k] / factor;
    if (distribution === 'normal') {
      units.push(Math.min(unit, prior.sd));
      sds.push(0.3 * (Math.abs(value) + unit));
      return spread ? value : prior.mean;
    }
    units.push(Math.min(1, prior.sd));
    sds.push(0.5);
    const size = Math.max(distribution === 'lognormal' ? value : -value, 0.05 * unit);
    return spread ? Math.log(size) : prior.mean;
  });
  const theta = {
    beta,
    lower: diagonalMatrix(sdScales.map((scale, k) => Math.min(sds[k], 3 * scale))),
    tau: typeof tau === 'number' ? tau : Math.min(0.5, 3 * tau.scale),
    gamma: problem.gamma ?? 0.5,
  };
  return { theta, units };
}

/** Another start, for a cross-check: each σ and τ within a factor of 2, and another γ. */
export function scatter(problem: ChoiceProblem, theta: ChoiceTheta, random: Random): ChoiceTheta {
  const scattered = (value: number): number => value && value * 4 ** (random.uniform() - 0.5);
  return {
    beta: theta.beta,
    lower: theta.lower.map(scattered),
    tau: typeof problem.tau === 'number' ? theta.tau : scattered(theta.tau),
    gamma: problem.gamma ?? 0.1 + 0.8 * random.uniform(),
  };
}

function priceSign({ coefficients, price }: ChoiceProblem, weight: number): number {
  const { distribution } = coefficients[price!];
  return distribution === 'normal' ? weight : distribution === 'lognormal' ? 1 : -1;
}
