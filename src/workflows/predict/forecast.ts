/** Expected numbers of choices, at posterior draws, for the population and not for known subjects. */
import { classEffects, evenNormals } from '../../likelihoods/choice/population.js';
import { probabilityFunction } from '../../likelihoods/choice/probabilities.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  classCount,
  latentCount,
} from '../../likelihoods/choice/problem.js';
import { type Specification, subjectCovariates } from '../../likelihoods/choice/specification.js';
import { optionsOf } from '../../likelihoods/choice/tasks.js';
import { classShares, toTheta } from '../../likelihoods/choice/values.js';
import type { Random } from '../../numerics/random.js';
import { weightedDraws } from '../result/draws.js';
import type { Result } from '../result/result.js';
import type { Split } from './levels.js';

/** Simulated tastes at each draw: at least so many in all, and so many for each subject. */
const TASTES = { inAll: 2048, each: 8 };
/** Large problems use fewer draws, to evaluate about this many options, but never under the least. */
const OPTION_BUDGET = 4e7;
const LEAST_DRAWS = 200;

export interface Forecast {
  weight: number;
  /** [scenarios][levels, alternatives] */
  counts: Float64Array[];
}

function counter(
  problem: ChoiceProblem,
  specification: Specification,
  { levels, codes }: Split,
  tastes: number,
): (theta: ChoiceTheta, normals: Float64Array) => Float64Array {
  const { offers } = specification;
  const { subjectStart, optionAlternative, alternatives } = offers;
  const covariates = subjectCovariates(specification);
  const weightsOf = classEffects(problem, covariates, true);
  const probabilities = probabilityFunction(specification);
  const options = Array.from(codes, (_, task) => optionsOf(offers, task));
  const latent = latentCount(problem);
  const alike = !latent && !covariates.length;
  // Subjects who are all alike are treated as one.
  const starts = alike ? [0, codes.length] : subjectStart;
  return (theta, normals) => {
    const counts = new Float64Array(levels.length * alternatives.length);
    const classes = Array.from({ length: classCount(problem) }, (_, c) => weightsOf(theta, c));
    for (let j = 0; j < starts.length - 1; j++) {
      classShares(problem, theta, j, covariates).forEach((share, c) => {
        const weightsAt = classes[c](j);
        for (let r = 0; r < tastes; r++) {
          const weights = weightsAt(normals, (j * tastes + r) * latent);
          for (let task = starts[j]; task < starts[j + 1]; task++) {
            const [own, at] = [options[task], codes[task] * alternatives.length];
            const shares = probabilities(weights, task, own);
            for (let i = 0; i < own.length; i++)
              counts[at + optionAlternative[own[i]]] += (share * shares[i]) / tastes;
          }
        }
      });
    }
    return counts;
  };
}

/** All scenarios share their simulated tastes, so that differences between them are smooth. */
export function forecast(
  result: Result,
  problem: ChoiceProblem,
  scenarios: Specification[],
  split: Split,
  random: Random,
  draws?: number,
): Forecast[] {
  const sample = weightedDraws(result);
  const { subjects, optionRow } = scenarios[0].offers;
  const latent = latentCount(problem);
  const tastes = latent ? Math.max(TASTES.each, Math.ceil(TASTES.inAll / subjects.length)) : 1;
  const cost = optionRow.length * tastes * classCount(problem) * scenarios.length;
  const wanted = draws ?? Math.max(LEAST_DRAWS, Math.floor(OPTION_BUDGET / cost));
  const chosen =
    wanted >= sample.weights.length
      ? Array.from(sample.weights, (weight, draw) => ({ draw, weight }))
      : Array.from(random.resample(sample.weights, wanted), (draw) => ({ draw, weight: 1 }));
  const counters = scenarios.map((own) => counter(problem, own, split, tastes));
  const forecasts = chosen.flatMap(({ draw, weight }) => {
    // Rounding to float32 can leave a nearly singular Σ without a factor.
    const theta = toTheta(problem, sample.values.subarray(draw * sample.parameters.length));
    const normals = evenNormals(subjects.length, tastes, latent, random);
    return theta ? { weight, counts: counters.map((count) => count(theta, normals)) } : [];
  });
  const total = forecasts.reduce((sum, { weight }) => sum + weight, 0);
  return forecasts.map(({ weight, counts }) => ({ weight: weight / total, counts }));
}
