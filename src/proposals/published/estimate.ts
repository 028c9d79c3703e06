/** Algorithm 1 of the paper: at each θ every subject gets a proposal, a count and fresh particles. */
import type { TaskContext } from '../../is2/ledger.js';
import type { Estimates } from '../../is2/target.js';
import { dot, multiply, solveTransposed } from '../../numerics/linear.js';
import { logMeanExp, normalise } from '../../numerics/log-sum.js';
import { Random } from '../../numerics/random.js';
import { rowsOf } from '../../numerics/select.js';
import { evaluateTerms } from '../../populations/terms.js';
import { estimateSubjects, type ParticlePlan, requestFor } from '../sites/estimate.js';
import { LANES } from '../sites/held.js';
import type { HierarchyKernels } from '../sites/kernels.js';
import type { Site } from '../sites/site.js';
import { conditionalNormals, type Conditionals } from './conditional.js';
import { eisDesign, type EisDesign, type Normal } from './eis.js';
import { normalOfSite, priorsAt, siteOfNormal, type UnitPrior } from './normals.js';

/** The plan of `auto`, which still draws the effects for the summary, and how the draws that count differ. */
export interface PublishedPlan extends ParticlePlan {
  published: {
    proposal: Conditionals | 'student' | 'eis' | 'prior';
    /** Of the population's own normal, which bounds the weights. */
    priorShare: number;
    /** For each subject. With `variance` they are a pilot's, which is thrown away. */
    particles: number;
    /** The Var(log p̂(y | θ)) that each subject's count is chosen for. */
    variance?: number;
    /** Gives every θ the same random numbers. */
    commonSeed?: number;
  };
}

const EIS_STEPS = 3;
/** A pilot of 20 is five replicates, each with an antithetic pair from either half of the mixture. */
const PILOT_LANES = 5;
const MOST_PAIRS = 2 ** 15;

/** The jackknife variance of the log of the mean of some independent estimates, from their logs. */
export function jackknifeVariance(logEstimates: Float64Array): number {
  const { length } = logEstimates;
  const without = normalise(logEstimates).map((share) => Math.log(Math.max(1 - share, 1e-3)));
  const mean = without.reduce((sum, value) => sum + value / length, 0);
  return without.reduce((sum, value) => sum + (1 - 1 / length) * (value - mean) ** 2, 0);
}

/** Takes each unit's heaviest site through a few steps of efficient importance sampling. */
async function fitEis(
  kernels: HierarchyKernels,
  sites: Site[][],
  priors: UnitPrior[],
  { whitened, step }: EisDesign,
  { ledger }: TaskContext,
): Promise<Normal[]> {
  const { size, varying, classes } = kernels.population;
  const subjects = priors.map((_, unit) => Math.floor(unit / classes));
  const logLikelihoods = await kernels.logLikelihoods(0, ledger);
  const operations = await kernels.operations(0);
  const [away, pull] = [new Float64Array(varying), new Float64Array(varying)];
  const points = new Float64Array(priors.length * whitened.length * size);
  const logPriors = new Float64Array(priors.length * whitened.length);
  let normals = priors.map((prior, unit) => {
    const heaviest = sites[unit].reduce((a, b) => (b.logMass > a.logMass ? b : a));
    return normalOfSite(heaviest, prior, varying, ledger);
  });
  for (let steps = 0; steps < EIS_STEPS; steps++) {
    for (let unit = 0, at = 0; unit < priors.length; unit++) {
      const [{ mean, precision }, normal] = [priors[unit], normals[unit]];
      for (const draw of whitened) {
        away.set(draw);
        solveTransposed(normal.precisionLower, away);
        for (let d = 0; d < varying; d++) away[d] += normal.mean[d] - mean[d];
        for (let d = 0; d < size; d++)
          points[at * size + d] = mean[d] + (d < varying ? away[d] : 0);
        logPriors[at++] = -dot(away, multiply(precision, away, pull)) / 2;
      }
      // The host's share of the work is about forty times as slow as a device's.
      ledger.operations += whitened.length * (operations[subjects[unit]] + 40 * size * (size + 10));
    }
    const found = await logLikelihoods.values(subjects, points);
    for (let at = 0; at < found.length; at++) found[at] += logPriors[at];
    normals = rowsOf(found, priors.length).map((values, unit) => step(normals[unit], values));
  }
  return normals;
}

export async function publishedEstimates(
  kernels: HierarchyKernels,
  plan: PublishedPlan,
  thetas: Float64Array[],
  context: TaskContext,
): Promise<Estimates> {
  const { population } = kernels;
  const { subjects, classes, varying } = population;
  const { proposal, priorShare, particles, variance, commonSeed } = plan.published;
  const mix = { ...plan.mix, priorShare, tailShare: +(proposal === 'student'), independent: true };
  const randomOf = (): Random =>
    commonSeed === undefined ? context.random : new Random([commonSeed]);
  const design = proposal === 'eis' ? eisDesign(varying, randomOf()) : undefined;

  async function sitesAt(theta: Float64Array, terms: Float64Array): Promise<Site[][]> {
    if (proposal === 'student') return plan.sites;
    if (proposal === 'prior') return plan.sites.map(() => []);
    const priors = priorsAt(population, terms);
    const normals =
      proposal === 'eis'
        ? await fitEis(kernels, plan.sites, priors, design!, context)
        : conditionalNormals(proposal, theta);
    return normals.map((normal, unit) => [
      siteOfNormal(normal, priors[unit], plan.sites[unit][0].logMass),
    ]);
  }

  const logTargets = new Float64Array(thetas.length).fill(-Infinity);
  const variances = new Float64Array(thetas.length);
  for (const [i, theta] of thetas.entries()) {
    const { logPrior, terms } = evaluateTerms(population, theta);
    if (logPrior === -Infinity) continue;
    const sites = await sitesAt(theta, terms);
    /** For each subject, the logs of independent estimates that have so many particles together. */
    async function replicates(lanes: number, counts: number[]): Promise<Float64Array[]> {
      const pairs = Int32Array.from(sites, (_, unit) =>
        Math.min(MOST_PAIRS, Math.ceil(counts[Math.floor(unit / classes)] / 2 / lanes)),
      );
      const request = requestFor(Array(lanes).fill(terms), randomOf());
      const own = { sites, pairs, mix, level: 0 };
      const found = await estimateSubjects(kernels, own, request, context.ledger);
      return rowsOf(found.logLikelihoods, subjects);
    }
    let counts: number[] = Array(subjects).fill(particles);
    if (variance) {
      // N_j = γ_j² S / σ², where γ_j² is the pilot's variance times its count.
      counts = (await replicates(PILOT_LANES, counts)).map((pilot) =>
        roundCount((particles * jackknifeVariance(pilot) * subjects) / variance),
      );
    }
    const estimates = await replicates(LANES, counts);
    logTargets[i] = estimates.reduce((sum, own) => sum + logMeanExp(own), logPrior);
    variances[i] = estimates.reduce((sum, own) => sum + jackknifeVariance(own), 0);
  }
  return { logTargets, variances };
}

/** Up to 16, 32, 48, 64, 96, 128 and so on, which give each replicate an even number of pairs. */
function roundCount(wanted: number): number {
  const step = Math.max(16, 2 ** Math.floor(Math.log2(wanted)) / 2);
  return step * Math.max(1, Math.ceil(wanted / step));
}
