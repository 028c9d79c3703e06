/** Subjects without a θ in common. Each has its own evidence, and their effects are the parameters. */
import type { Target } from '../../is2/target.js';
import { logMeanExp } from '../../numerics/log-sum.js';
import { rowsOf } from '../../numerics/select.js';
import { evaluateTerms } from '../../populations/terms.js';
import { estimateSubjects, type ParticlePlan, requestFor, sumSubjects } from './estimate.js';
import type { HierarchyKernels } from './kernels.js';

export function separateEstimator(kernels: HierarchyKernels): Target<ParticlePlan>['estimate'] {
  const { subjects, size, start } = kernels.population;
  const { terms } = evaluateTerms(kernels.population, start);
  return async (plan, { length: draws }, { random, ledger }) => {
    const request = { ...requestFor(Array(draws).fill(terms), random), also: 'w' as const };
    const { logLikelihoods, variances, results } = await estimateSubjects(
      kernels,
      plan,
      request,
      ledger,
    );
    // A particle that is picked in proportion to its weight carries the mean weight of them all.
    const effects = new Float64Array(draws * subjects * size);
    rowsOf(results.w, subjects * draws).forEach((w, at) =>
      kernels.effectsOf(
        w,
        effects.subarray(((at % draws) * subjects + Math.floor(at / draws)) * size),
      ),
    );
    return {
      logTargets: sumSubjects(logLikelihoods, draws),
      variances: sumSubjects(variances, draws),
      separate: {
        logMeans: Float64Array.from(rowsOf(logLikelihoods, subjects), logMeanExp),
        effects,
      },
    };
  };
}
