/** The particles of one θ, from lattice shifts that a Markov chain holds. */
import type { HeldEstimator } from '../../algorithms/metropolis.js';
import { logMeanExp } from '../../numerics/log-sum.js';
import { evaluateTerms } from '../../populations/terms.js';
import { estimateSubjects, type ParticlePlan, requestFor } from './estimate.js';
import type { HierarchyKernels } from './kernels.js';
import { latticeSize } from './particles.js';

/** A subject's particles are shared out over this many lanes, which a device runs for the cost of one. */
export const LANES = 4;

/** Every trial is exact, whatever the plan's level. */
export function heldEstimator(
  kernels: HierarchyKernels,
  given: ParticlePlan,
  particles: number,
): HeldEstimator {
  const { population, likelihood } = kernels;
  const { subjects, classes, size, varying } = population;
  const lanes = varying ? LANES : 1;
  const plan = {
    ...given,
    level: 0,
    corrected: false,
    pairs: given.pairs.map(() => Math.ceil(particles / 2 / lanes)),
  };
  const perLane = varying && classes * latticeSize(varying);
  const count = likelihood.link.outputs.length;
  return {
    subjects,
    width: lanes * perLane,
    async estimate(theta, uniforms, { random, ledger }) {
      const { logPrior, terms } = evaluateTerms(population, theta);
      const logLikelihoods = new Float64Array(subjects);
      const effects = new Float64Array(subjects * count);
      if (logPrior === -Infinity) return { logPrior, logLikelihoods, effects };

      // From [subjects, lanes, perLane] to [lanes, subjects, perLane].
      const shifts = new Float64Array(uniforms.length);
      for (let j = 0, from = 0; j < subjects; j++) {
        for (let lane = 0; lane < lanes; lane++)
          for (let k = 0; k < perLane; k++)
            shifts[(lane * subjects + j) * perLane + k] = uniforms[from++];
      }
      const request = {
        ...requestFor(Array(lanes).fill(terms), random),
        also: 'w' as const,
        shifts,
      };
      const found = await estimateSubjects(kernels, plan, request, ledger);

      const weights = new Float64Array(classes * lanes);
      for (let j = 0; j < subjects; j++) {
        const own = found.logLikelihoods.subarray(j * lanes, (j + 1) * lanes);
        logLikelihoods[j] = logMeanExp(own);
        const first = j * weights.length;
        for (let i = 0; i < weights.length; i++)
          weights[i] = found.classShares[first + i] * Math.exp(own[i % lanes] - logLikelihoods[j]);
        const picked = first + random.categorical(weights);
        kernels.effectsOf(found.results.w.subarray(picked * size), effects.subarray(j * count));
      }
      return { logPrior, logLikelihoods, effects };
    },
  };
}
