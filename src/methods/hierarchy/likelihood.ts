import type { Averages, Batch, Kernel } from '../../../kernels/device.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import type { Factored, Structure } from '../../populations/normal/structure.js';
import { logDiagonal } from '../../numerics/linear.js';
import { logSumExp } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { takeRows } from '../../numerics/select.js';
import type { Batcher } from './batches.js';
import { faultyLikelihood, isFaulty } from './kernel.js';
import { particleGraph } from './particles.js';
import { reachOf } from './reach.js';

export interface Likelihood {
  problem: HierarchyProblem;
  structure: Structure;
  batcher: Batcher;
  /** The θ at which shared particles are weighed first. */
  reference: Factored;
  /** The sum of the subjects' offsets. */
  offset: number;
  kernel(trials?: 'exact'): Promise<Kernel>;
}

/** Finds the particle behind a NaN, and throws. */
async function reportFault(likelihood: Likelihood, batch: Batch): Promise<never> {
  const { problem, structure, batcher } = likelihood;
  const logWeights = await (await likelihood.kernel()).logWeights(batch);
  const at = logWeights.findIndex(isFaulty);
  if (at < 0) throw new Error('The estimate of the likelihood is NaN, though no particle is.');
  const group = Math.floor(at / batch.particles);
  const graph = particleGraph(structure, batcher.layout, reachOf(problem));
  const effects = new Float64Array(graph.outputs.length);
  const inputs = {
    point: batch.points.subarray((at % batch.particles) * batcher.layout.uniforms),
    group: batch.groupValues.subarray(group * batcher.layout.width),
  };
  evaluator(graph)(inputs, effects);
  throw faultyLikelihood(problem, batch.subjects[group], effects);
}

/**
 * log p̂(y | θ) for every θ from one batch of particles. With x = α − μ_j at the reference and δ_j
 * the change in μ_j, the log of N(α | θ) / N(α | reference) is
 * −½ xᵀ(P − P₀)x + xᵀPδ_j − ½ δ_jᵀPδ_j + ½ log |P| / |P₀|, where P = Σ⁻¹.
 */
export async function sharedEstimates(
  likelihood: Likelihood,
  batch: Batch,
  thetas: Factored[],
): Promise<Averages> {
  const { structure, reference } = likelihood;
  const { effects: size, pairs, columns, columnOf, gram, subjects, prior } = structure;
  const count = reference.mu.length;
  const features = pairs.length + columns.length * size;
  const coefficients = new Float64Array(thetas.length * features);
  const base = likelihood.offset + subjects * logDiagonal(reference.lower, size);
  const constants = thetas.map(({ mu, precision, lower }, i) => {
    let at = i * features;
    for (const [d, e] of pairs) {
      const change = precision[d * size + e] - reference.precision[d * size + e];
      coefficients[at++] = d === e ? -0.5 * change : -change;
    }
    let squared = 0;
    for (let q = 0; q < count; q++) {
      const change = mu[q] - reference.mu[q];
      const row = prior.coefficients[q].effect * size;
      for (let d = 0; d < size; d++)
        coefficients[at + columnOf[q] * size + d] += change * precision[row + d];
      for (let r = 0; r < count; r++) {
        const entry = gram[q * count + r] * precision[row + prior.coefficients[r].effect];
        squared += change * entry * (mu[r] - reference.mu[r]);
      }
    }
    return base - squared / 2 - subjects * logDiagonal(lower, size);
  });
  const kernel = await likelihood.kernel();
  const averages = await kernel.averageShared(batch, coefficients);
  if (averages.logMeans.some(isFaulty)) await reportFault(likelihood, batch);
  constants.forEach((constant, i) => (averages.logMeans[i] += constant));
  return averages;
}

/** Each group's estimate, less its subject's offset. */
export async function groupEstimates(likelihood: Likelihood, batch: Batch): Promise<Averages> {
  const averages = await (await likelihood.kernel()).average(batch);
  if (averages.logMeans.some(isFaulty)) await reportFault(likelihood, batch);
  return averages;
}

/** The most group values that the host holds at once. */
const MOST_VALUES = 2 ** 18;

/** log p̂(y | θ) with particles of each θ's own, from proposals that follow it. */
export async function freshEstimates(
  likelihood: Likelihood,
  thetas: Factored[],
  particles: number,
  random: Random,
): Promise<Averages> {
  const { subjects } = likelihood.structure;
  const stride = Math.ceil(MOST_VALUES / (subjects * likelihood.batcher.layout.width));
  const logMeans = new Float64Array(thetas.length).fill(likelihood.offset);
  const variances = new Float64Array(thetas.length);
  for (let first = 0; first < thetas.length; first += stride) {
    const batch = likelihood.batcher.batch(
      'fresh',
      thetas.slice(first, first + stride),
      particles,
      random,
    );
    const groups = await groupEstimates(likelihood, batch);
    groups.logMeans.forEach((logMean, group) => {
      logMeans[first + Math.floor(group / subjects)] += logMean;
      variances[first + Math.floor(group / subjects)] += groups.variances[group];
    });
  }
  return { logMeans, variances };
}

export const CHECKED_PARTICLES = 8;

/**
 * An estimate of log(exact evidence) − log(compressed evidence), which is the sum over subjects of
 * the posterior mean of the error in the log likelihood. It evaluates every trial for a few of the
 * batch's own particles, for `count` subjects in a row from a random one.
 */
export async function compressionError(
  likelihood: Likelihood,
  batch: Batch,
  count: number,
  random: Random,
): Promise<number> {
  const { subjects } = likelihood.structure;
  const { width, uniforms } = likelihood.batcher.layout;
  const first = random.integer(subjects);
  const chosen = Array.from({ length: count }, (_, i) => (first + i) % subjects);
  const points = Array.from({ length: CHECKED_PARTICLES }, () => random.integer(batch.particles));
  const few = {
    subjects: Int32Array.from(chosen),
    groupValues: takeRows(batch.groupValues, width, chosen),
    particles: CHECKED_PARTICLES,
    points: takeRows(batch.points, uniforms, points),
  };
  const [exact, rough] = await Promise.all(
    [likelihood.kernel('exact'), likelihood.kernel()].map(async (kernel) =>
      (await kernel).logWeights(few),
    ),
  );
  let error = 0;
  for (let at = 0; at < exact.length; at += CHECKED_PARTICLES) {
    const [a, b] = [exact, rough].map((all) => logSumExp(all.subarray(at, at + CHECKED_PARTICLES)));
    // Particles that all missed the posterior say nothing of the error on it.
    if (Math.max(a, b) > -20) error += Math.max(-100, Math.min(100, a - b));
  }
  return (error * subjects) / count;
}
