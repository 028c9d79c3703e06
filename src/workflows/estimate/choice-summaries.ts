/** What the result of a choice model has beyond any other. */
import type { WeightedDraws } from '../../diagnostics/expectation.js';
import { exactLogLikelihood, nullLogLikelihood } from '../../likelihoods/choice/goodness.js';
import { type ChoiceProblem, latentCount } from '../../likelihoods/choice/problem.js';
import { choiceParameters, toTheta } from '../../likelihoods/choice/values.js';
import { Random } from '../../numerics/random.js';
import { storeDraws } from '../result/draws.js';
import type { GoodnessOfFit, Result } from '../result/result.js';
import { populationCurves, quantityColumns } from './choice-quantities.js';
import { summariseColumn } from './marginals.js';

function goodnessOfFit(problem: ChoiceProblem, means: Float64Array): GoodnessOfFit | undefined {
  const theta = toTheta(problem, means);
  if (!theta || latentCount(problem)) return undefined;
  const logLikelihood = exactLogLikelihood(problem, theta);
  const equalShares = nullLogLikelihood(problem);
  return {
    logLikelihood,
    standardError: 0,
    nullLogLikelihood: equalShares,
    rhoSquared: 1 - logLikelihood / equalShares,
  };
}

/** The result with its quantities, among the summaries and the draws, and its goodness of fit. */
export function withChoiceSummaries(
  result: Result,
  problem: ChoiceProblem,
  sample: WeightedDraws,
): Result {
  const names = choiceParameters(problem).map(({ name }) => name);
  const random = new Random([result.run.seed, 'quantities']);
  const all = [...quantityColumns(problem, sample, random)];
  const columns = all.filter(([, values]) => !values.some(Number.isNaN));
  const lost = all.filter((entry) => !columns.includes(entry)).map(([name]) => name);
  const width = names.length + columns.length;
  const values = new Float64Array(sample.weights.length * width).map((_, i) => {
    const [draw, p] = [Math.floor(i / width), i % width];
    return p < names.length
      ? sample.values[draw * names.length + p]
      : columns[p - names.length][1][draw];
  });
  const summaries = columns.map(([name, own]) => [name, summariseColumn(sample, own, 'natural')]);
  const goodness = goodnessOfFit(
    problem,
    Float64Array.from(names, (name) => result.posterior[name].mean),
  );
  const populations = populationCurves(problem, sample, random);
  return {
    ...result,
    warnings: [
      ...result.warnings,
      ...(lost.length
        ? [
            `${lost.join(', ')} cannot be reported: at some draws it is not a number, such as 0/0 or the log of a negative value. Change it under quantities.`,
          ]
        : []),
    ],
    posterior: { ...result.posterior, ...Object.fromEntries(summaries) },
    draws: storeDraws({ ...sample, values }, [...names, ...columns.map(([name]) => name)]),
    ...(goodness && { goodnessOfFit: goodness }),
    ...(populations.length > 0 && { populations }),
  };
}
