/** A hierarchy's posterior, with its likelihood estimated from particles around the sites. */
import type { Annealer } from '../../algorithms/walkers.js';
import type { Target } from '../../is2/target.js';
import type { TaskContext } from '../../is2/ledger.js';
import { spread } from '../../numerics/select.js';
import type { Population } from '../../populations/hierarchy.js';
import { type Evaluated, evaluateTerms } from '../../populations/terms.js';
import {
  estimateSubjects,
  type ParticlePlan,
  requestFor,
  type SubjectEstimates,
  sumSubjects,
} from './estimate.js';
import { heldEstimator } from './held.js';
import type { HierarchyKernels } from './kernels.js';
import { separateEstimator } from './separate.js';
import { type Site, siteTables } from './site.js';

/** A subject's error from approximating its likelihood is measured on this many draws and pairs. */
const CHECK = { draws: 4, pairs: 3, shareOfBlock: 0.06 };
/** The most estimates of single units that the host holds at once. */
const MOST_ESTIMATES = 2 ** 17;

/** Operations in one step of one walker. */
export function stepOperations({ varying, size, start }: Population, sites: Site[][]): number {
  const perSite = varying ** 3 / 2 + 6 * size ** 2 + 100;
  return sites.flat().length * perSite + 2 * start.length ** 2 + 200 * start.length;
}

export async function surrogateOf(kernels: HierarchyKernels, sites: Site[][]): Promise<Annealer> {
  const { population } = kernels;
  return {
    runner: await kernels.annealing(),
    tables: siteTables(population, sites).tables,
    operations: stepOperations(population, sites),
  };
}

/**
 * The subjects' log likelihoods at the exact level less those at the plan's, from
 * the same particles: [subjects, draws]. Their mean over θ, summed, is the error in the log evidence.
 * For a corrected plan they are its corrections.
 */
export async function levelErrors(
  kernels: HierarchyKernels,
  plan: ParticlePlan,
  { thetas, subjects }: { thetas: Float64Array[]; subjects?: number[] },
  { random, ledger }: TaskContext,
): Promise<Float64Array> {
  const terms = thetas.map((theta) => evaluateTerms(kernels.population, theta).terms);
  const request = { ...requestFor(terms, random), subjects };
  const few = { ...plan, pairs: plan.pairs.map(() => CHECK.pairs) };
  const plans = [plan.corrected ? few : { ...few, level: 0 }, { ...few, corrected: false }];
  const [exact, rough] = await Promise.all(
    plans.map((own) => estimateSubjects(kernels, own, request, ledger)),
  );
  return rough.logLikelihoods.map((value, at) => {
    // Particles that all missed the posterior say nothing of the error on it.
    const missed =
      kernels.population.varying &&
      Math.max(value, exact.logLikelihoods[at]) < exact.logSurrogates[at] - 5;
    return missed ? 0 : Math.max(-100, Math.min(100, exact.logLikelihoods[at] - value || 0));
  });
}

export function hierarchyTarget(kernels: HierarchyKernels): Target<ParticlePlan> {
  const { population } = kernels;
  const { subjects, classes, size } = population;

  /** Visits the θ that the prior allows, a batch at a time, with their positions. */
  async function inBatches(
    plan: ParticlePlan,
    thetas: Float64Array[],
    { random, ledger }: TaskContext,
    visit: (found: SubjectEstimates, batch: (Evaluated & { index: number })[]) => void,
    also?: 'w',
  ): Promise<void> {
    const possible = thetas
      .map((theta, index) => ({ ...evaluateTerms(population, theta), index }))
      .filter(({ logPrior }) => logPrior > -Infinity);
    const most = 4 * Math.ceil(MOST_ESTIMATES / plan.sites.length / 4);
    for (let first = 0; first < possible.length; first += most) {
      const batch = possible.slice(first, first + most);
      const request = {
        ...requestFor(
          batch.map(({ terms }) => terms),
          random,
        ),
        also,
      };
      const { seed } = plan;
      if (seed) request.seeds = request.seeds.map((_, i) => seed[i % seed.length]);
      visit(await estimateSubjects(kernels, plan, request, ledger), batch);
    }
  }

  return {
    coordinates: population,
    held: (plan, particles) => heldEstimator(kernels, plan, particles),
    surrogate: (plan) => surrogateOf(kernels, plan.sites),

    async estimate(plan, thetas, context) {
      const logTargets = new Float64Array(thetas.length).fill(-Infinity);
      const variances = new Float64Array(thetas.length);
      await inBatches(plan, thetas, context, (found, batch) => {
        const [logs, noise] = [found.logLikelihoods, found.variances].map((values) =>
          sumSubjects(values, batch.length),
        );
        batch.forEach(({ index, logPrior }, i) => {
          logTargets[index] = logPrior + logs[i];
          variances[index] = noise[i];
        });
      });
      return { logTargets, variances };
    },

    ...(!population.start.length && { estimate: separateEstimator(kernels) }),

    async bySubject(plan, thetas, context) {
      const all = new Float64Array(thetas.length * subjects).fill(NaN);
      await inBatches(plan, thetas, context, ({ logLikelihoods }, batch) =>
        logLikelihoods.forEach(
          (value, at) =>
            (all[batch[at % batch.length].index * subjects + Math.floor(at / batch.length)] =
              value),
        ),
      );
      return all;
    },

    async drawEffects(plan, thetas, context) {
      const count = kernels.likelihood.link.outputs.length;
      const draws = thetas.map(() => new Float64Array(subjects * count));
      // One particle is kept of each unit's, and a few are enough to pick it from.
      const few = {
        ...plan,
        pairs: plan.pairs.map((pairs) => Math.min(pairs, Math.max(12, pairs >> 2))),
      };
      const visit = (
        { results, classShares }: SubjectEstimates,
        batch: { index: number }[],
      ): void =>
        batch.forEach(({ index }, i) => {
          for (let j = 0; j < subjects; j++) {
            let row = j * classes * batch.length + i;
            for (
              let c = 1, rest = context.random.uniform();
              c < classes && (rest -= classShares[row]) > 0;
              c++
            )
              row += batch.length;
            kernels.effectsOf(results.w.subarray(row * size), draws[index].subarray(j * count));
          }
        });
      await inBatches(few, thetas, context, visit, 'w');
      return draws;
    },

    async approximationError(plan, thetas, context) {
      if (!plan.level || plan.corrected) return undefined;
      const some = spread(thetas, CHECK.draws);
      const allRows = kernels.rows(0).reduce((sum, rows) => sum + rows);
      const affordable =
        (CHECK.shareOfBlock * context.ledger.trialEvaluations) /
        (2 * CHECK.pairs * CHECK.draws * classes * allRows);
      const first = context.random.integer(subjects);
      const checked = Array.from(
        { length: Math.min(subjects, Math.ceil(subjects * affordable)) },
        (_, i) => (first + i) % subjects,
      );
      const errors = await levelErrors(kernels, plan, { thetas: some, subjects: checked }, context);
      return (errors.reduce((sum, error) => sum + error) * subjects) / errors.length;
    },
  };
}
