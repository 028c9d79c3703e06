/** Log likelihoods of all the data that need no integration. */
import { tracedLogLikelihood } from '../../../kernels/reference/evaluate.js';
import { logSumExp } from '../../numerics/log-sum.js';
import { choiceDensity } from './density.js';
import { classEffects } from './population.js';
import { type ChoiceProblem, type ChoiceTheta, classCount, subjectCount } from './problem.js';
import { classShares } from './values.js';

/** log p(y | θ), for a model in which nothing but the class differs between subjects. */
export function exactLogLikelihood(problem: ChoiceProblem, theta: ChoiceTheta): number {
  const logLikelihood = tracedLogLikelihood(choiceDensity(problem), problem.trials);
  const effectsOf = classEffects(problem);
  const effects = Array.from({ length: classCount(problem) }, (_, c) =>
    effectsOf(theta, c)(0)(new Float64Array()).slice(),
  );
  let sum = 0;
  for (let j = 0; j < subjectCount(problem); j++) {
    sum += logSumExp(
      classShares(problem, theta, j).map(
        (share, c) => Math.log(share) + logLikelihood(j, effects[c]),
      ),
    );
  }
  return sum;
}

/** With every coefficient 0 and every λ 1, each option is as likely as any other. */
export function nullLogLikelihood(problem: ChoiceProblem): number {
  const { trials, coefficients, nests = [] } = problem;
  const logLikelihood = tracedLogLikelihood(choiceDensity(problem), trials);
  const effects = new Float64Array(trials.effects).fill(
    1,
    coefficients.length,
    coefficients.length + nests.length,
  );
  let sum = 0;
  for (let j = 0; j < subjectCount(problem); j++) sum += logLikelihood(j, effects);
  return sum;
}
