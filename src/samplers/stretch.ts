/**
 * Gibbs updates crawl where a group sd is near 0, since the effects pin θ and θ pins the effects.
 * This move changes one coefficient of μ and that effect's sd, and carries the subjects along.
 */
import { logLikelihoods } from '../methods/hierarchy/kernel.js';
import { logGroupPrior, subjectMean, type Theta } from '../populations/normal/prior.js';
import { normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import type { Student } from '../proposals/student.js';
import type { Draw } from './conditional.js';
import type { Weigher } from './particles.js';

export const STRETCH_CANDIDATES = 8;

/**
 * With the standardised effects held still, candidates are drawn in (μ_q, log sd) around a centre
 * that is drawn around the current state, so that their weights are the posterior density alone.
 *
 * @param spreads A rough posterior of each subject, which sets the step.
 */
export async function stretch(
  { problem, kernel }: Weigher,
  { theta, effects }: Draw,
  spreads: Student[],
  random: Random,
): Promise<Draw> {
  const { prior } = problem;
  const size = prior.effects.length;
  const count = prior.coefficients.length;
  const q = random.integer(count);
  const d = prior.coefficients[q].effect;
  const information = spreads.reduce(
    (sum, { lower }, j) => sum + (prior.covariates[j * count + q] / lower[d * size + d]) ** 2,
    1 / prior.coefficients[q].sd ** 2,
  );
  const steps = [1 / Math.sqrt(information), 0.1 * 15 ** random.uniform()];
  const centre = steps.map((step) => step * random.normal());
  const blockSize = prior.blocks.find((block) => block.includes(d))!.length;
  const means = spreads.map((_, j) => subjectMean(prior, theta.mu, j)[d]);

  const thetas: Theta[] = [];
  const logWeights = new Float64Array(STRETCH_CANDIDATES);
  const points = new Float64Array(spreads.length * STRETCH_CANDIDATES * size);
  for (let i = 0; i < STRETCH_CANDIDATES; i++) {
    const [shift, logFactor] = steps.map((step, k) => (i ? centre[k] + step * random.normal() : 0));
    const factor = Math.exp(logFactor);
    const covariance = theta.covariance.slice();
    for (let k = 0; k < size; k++) {
      covariance[d * size + k] *= factor;
      covariance[k * size + d] *= factor;
    }
    thetas.push({ mu: theta.mu.with(q, theta.mu[q] + shift), covariance });
    // The Jacobian: the variance grows by factor², and each of its covariances by factor.
    logWeights[i] = logGroupPrior(prior, thetas[i]) + (blockSize + 1) * logFactor;
    means.forEach((mean, j) => {
      const at = (j * STRETCH_CANDIDATES + i) * size;
      points.set(effects.subarray(j * size, (j + 1) * size), at);
      points[at + d] +=
        shift * prior.covariates[j * count + q] + (factor - 1) * (points[at + d] - mean);
    });
  }
  const each = await logLikelihoods(problem, kernel, Int32Array.from(means.keys()), points);
  each.forEach((logLikelihood, at) => (logWeights[at % STRETCH_CANDIDATES] += logLikelihood));
  const [chosen] = random.resample(normalise(logWeights), 1);
  return {
    theta: thetas[chosen],
    effects: effects.map(
      (_, at) => points[(Math.floor(at / size) * STRETCH_CANDIDATES + chosen) * size + (at % size)],
    ),
  };
}
