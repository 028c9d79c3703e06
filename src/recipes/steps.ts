/** The steps that recipes for hierarchies run on threads. */
import type { Device } from '../../kernels/device.js';
import type { Base } from '../algorithms/annealing.js';
import { findModes, type Mode, type Objective } from '../algorithms/optimise.js';
import { anneal, objectiveOf, refitBase, walk, type Walker } from '../algorithms/walkers.js';
import type { TaskContext } from '../is2/ledger.js';
import type { Target } from '../is2/target.js';
import { rowsOf } from '../numerics/select.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { type ParticlePlan, sumSubjects } from '../proposals/sites/estimate.js';
import { type HierarchyKernels, hierarchyKernels } from '../proposals/sites/kernels.js';
import { findSites, type ModeSearch } from '../proposals/sites/modes.js';
import { pooledObjective } from '../proposals/sites/pooled.js';
import { noiseOf, type Refit, refitSites, type Refitted } from '../proposals/sites/refit.js';
import type { Site } from '../proposals/sites/site.js';
import { hierarchyTarget, levelErrors, surrogateOf } from '../proposals/sites/target.js';

type Step<Input, Output> = (input: Input, context: TaskContext) => Promise<Output>;

/** Each unit's sites, which a thread keeps between steps. */
interface OnSurrogate {
  frozen: Site[][];
}

export type HierarchySteps = {
  pooledModes: Step<{ starts: Float64Array[]; level: number; occupied: number }, Mode[]>;
  surrogateModes: Step<OnSurrogate & { starts: Float64Array[] }, Mode[]>;
  findSites: Step<ModeSearch, Site[][]>;
  refitSites: Step<Refit, Refitted>;
  walk: Step<
    OnSurrogate & { base: Base; starts: Float64Array[]; places: number },
    { visited: Walker[]; stepSize: number }
  >;
  refitBase: Step<{ base: Base; visited: Walker[] }, Base>;
  /** The log weights of so many annealings. */
  anneal: Step<OnSurrogate & { base: Base; stages: number; count: number }, Float64Array>;
  bySubject: Step<{ frozen: ParticlePlan; thetas: Float64Array[] }, Float64Array>;
  /** Var(log p̂), averaged over these θ. */
  noise: Step<{ plan: ParticlePlan; thetas: Float64Array[] }, number>;
  /** The error of the plan's level in the log likelihood at each θ. */
  levelErrors: Step<{ plan: ParticlePlan; thetas: Float64Array[] }, Float64Array>;
  /** For each subject, the operations in one evaluation of its likelihood. */
  operations: Step<{ level: number }, Float64Array>;
};

export function hierarchySteps(kernels: HierarchyKernels): HierarchySteps {
  const { population } = kernels;
  const { bySubject } = hierarchyTarget(kernels);
  const modesOf = (
    objective: Objective,
    starts: Float64Array[],
    { random, ledger }: TaskContext,
  ): Promise<Mode[]> =>
    findModes(
      objective,
      starts.map((point) => ({ point, scales: population.scales })),
      random,
      ledger,
    );
  return {
    pooledModes: async ({ starts, level, occupied }, context) =>
      modesOf(
        kernels.pooled
          ? objectiveOf(await kernels.pooled(occupied), population.start.length, context)
          : pooledObjective(population, await kernels.logLikelihoods(level, context.ledger)),
        starts,
        context,
      ),
    surrogateModes: async ({ frozen, starts }, context) =>
      modesOf(
        objectiveOf(await surrogateOf(kernels, frozen), population.start.length, context),
        starts,
        context,
      ),
    findSites: (search, { random, ledger }) => findSites(kernels, search, random, ledger),
    refitSites: (refit, { random, ledger }) => refitSites(kernels, refit, random, ledger),
    walk: async ({ frozen, base, starts, places }, context) =>
      walk(
        await surrogateOf(kernels, frozen),
        base,
        starts,
        { places, spacing: 4, tune: true },
        context,
      ),
    refitBase: async ({ base, visited }, { ledger }) => refitBase(base, visited, ledger),
    async anneal({ frozen, base, stages, count }, context) {
      const walkers = await anneal(
        await surrogateOf(kernels, frozen),
        base,
        stages,
        count,
        context,
      );
      return Float64Array.from(walkers, ({ logWeight }) => logWeight);
    },
    bySubject: ({ frozen, thetas }, context) => bySubject!(frozen, thetas, context),
    async noise({ plan, thetas }, context) {
      const [first, second] = rowsOf(await bySubject!(plan, [...thetas, ...thetas], context), 2);
      return (
        first.reduce((sum, value, i) => sum + noiseOf(value - second[i]), 0) / (2 * thetas.length)
      );
    },
    operations: ({ level }) => kernels.operations(level),
    levelErrors: async ({ plan, thetas }, context) =>
      sumSubjects(await levelErrors(kernels, plan, { thetas }, context), thetas.length),
  };
}

export function openHierarchy(
  hierarchy: Hierarchy,
  device: Device,
): { target: Target<ParticlePlan>; steps: HierarchySteps } {
  const kernels = hierarchyKernels(hierarchy, device);
  return { target: hierarchyTarget(kernels), steps: hierarchySteps(kernels) };
}
