/**
 * `auto`, for latent classes within which nothing varies. The likelihood is exact, but the posterior
 * has many modes, and wide arms in which a class has few members or none.
 *
 * θ is drawn from a mixture of t, which starts at the modes. Each round weighs draws from it, which
 * gives every part of the posterior its due, moves some of them by Hamiltonian steps, which fills in
 * what the mixture missed, and fits the mixture to where they went.
 */
import { defended } from '../algorithms/adaptive-importance.js';
import { plainBase, walk } from '../algorithms/walkers.js';
import type { Forecast, Recipe, Round, Stage } from '../is2/driver.js';
import type { TaskContext } from '../is2/ledger.js';
import type { Labels } from '../is2/target.js';
import type { CommonSteps } from '../is2/tasks.js';
import { effectiveSize, normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import { tempered } from '../numerics/temper.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { blend } from '../proposals/blend.js';
import { refitClusters } from '../proposals/clusters.js';
import { imagesOf } from '../proposals/labels.js';
import type { Mixture } from '../proposals/mixture.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import { hierarchyKernels } from '../proposals/sites/kernels.js';
import { hierarchyTarget } from '../proposals/sites/target.js';
import { type Student, withDf } from '../proposals/student.js';
import { componentsOf } from '../proposals/theta.js';
import { exactPlan } from './exact.js';
import { weighDraws } from './mixture.js';
import { modeShares, pooledModes } from './search.js';
import { CLASSES, SEARCH } from './settings.js';
import { type HierarchySteps, hierarchySteps } from './steps.js';

type ClassSteps = HierarchySteps & {
  /** Walks from each start on the exact posterior, and gives the places on the way. */
  move(
    input: { around: Student; starts: Float64Array[] },
    context: TaskContext,
  ): Promise<Float64Array[]>;
};
type ClassStage = Stage<ClassSteps & CommonSteps<ParticlePlan>>;

interface State extends Forecast {
  mixture: Mixture;
  /** The mixture at the modes, which stays beside the fitted one in case that loses a minor mode. */
  first: Mixture;
}

const TASK_WALKERS = 32;

/** The modes with all classes occupied, and then with ever more of them empty, while those have any weight. */
async function explore(stage: ClassStage, hierarchy: Hierarchy): Promise<State> {
  const modes = [];
  let best = -Infinity;
  for (let occupied = hierarchy.population.classes; occupied > 0; occupied--) {
    const found = await pooledModes(stage, hierarchy, { occupied });
    best = Math.max(best, found[0].logMass);
    modes.push(...found);
    if (found[0].logMass < best - SEARCH.negligible) break;
  }
  const kept = modes.filter(({ logMass }) => logMass > best - SEARCH.negligible);
  const first = {
    weights: modeShares(kept.map(({ logMass }) => logMass)),
    components: kept.map(({ normal }) => withDf(normal, CLASSES.df)),
  };
  // A run that has no time for a round draws from this, with about such weights.
  return {
    first,
    mixture: first,
    secondMoment: 20,
    cost: { operations: 1e6, trialEvaluations: 0 },
  };
}

const proposalOf = ({ mixture, first }: State): Mixture =>
  blend([1 - CLASSES.firstShare, mixture], [CLASSES.firstShare, first]);

/** [components]: its members. Each θ takes a component and a labelling, in proportion to their density. */
function clustersOf(
  labels: Labels,
  mixture: Mixture,
  thetas: Float64Array[],
  random: Random,
): Float64Array[][] {
  const components = componentsOf(mixture);
  const clusters = components.map((): Float64Array[] => []);
  for (const theta of thetas) {
    const images = imagesOf(labels, components, theta);
    const image = images[random.categorical(normalise(images.map(({ logDensity }) => logDensity)))];
    clusters[image.component].push(image.theta);
  }
  return clusters;
}

async function fit(
  stage: ClassStage,
  { population }: Hierarchy,
  plan: ParticlePlan,
  state: State,
  round: number,
): Promise<Round<State>> {
  const { random, ledger, settings } = stage;
  const labels = population.labels!;
  const walkers = Math.ceil(
    CLASSES.walkersPerCoordinate[settings.effort] *
      population.start.length *
      CLASSES.growth ** (round - 1),
  );
  const proposal = proposalOf(state);
  const { thetas, logWeights } = await weighDraws(
    stage,
    { theta: proposal, plan },
    CLASSES.drawsPerWalker * walkers,
  );
  const efficiency = effectiveSize(normalise(logWeights)) / thetas.length || 1 / thetas.length;
  const cost = {
    operations: ledger.operations / thetas.length,
    trialEvaluations: ledger.trialEvaluations / thetas.length,
  };

  const picked = random.resample(tempered(logWeights, walkers / 2), walkers);
  const starts = clustersOf(
    labels,
    state.mixture,
    Array.from(picked, (i) => thetas[i]),
    random,
  );
  const moves = starts.flatMap((own, k) =>
    Array.from({ length: Math.ceil(own.length / TASK_WALKERS) }, (_, task) =>
      stage.run('move', {
        around: state.mixture.components[k],
        starts: own.slice(task * TASK_WALKERS, (task + 1) * TASK_WALKERS),
      }),
    ),
  );
  const places = (await Promise.all(moves)).flat();
  let { mixture } = state;
  for (let pass = 0; pass < CLASSES.passes; pass++) {
    mixture = refitClusters(
      mixture,
      clustersOf(labels, mixture, places, random),
      pass === 0 ? CLASSES.mostComponents : 0,
      stage,
    );
  }
  const forecast = { secondMoment: 1 / efficiency, cost };
  const ready = round >= CLASSES.leastRounds[settings.effort];
  return {
    ...forecast,
    state: { ...state, ...forecast, mixture },
    progress: ready ? 'improving' : 'unready',
  };
}

export function classesRecipe(hierarchy: Hierarchy): Recipe<ParticlePlan, ClassSteps, State> {
  const plan = exactPlan(hierarchy);
  return {
    async open(device) {
      const kernels = hierarchyKernels(hierarchy, device);
      const move: ClassSteps['move'] = async ({ around, starts }, context) => {
        const base = plainBase(withDf(around, Infinity));
        const { places, spacing } = CLASSES.walk;
        const { visited } = await walk(
          await kernels.pooled!(),
          base,
          starts,
          { places, spacing, tune: true },
          context,
        );
        return visited.filter(({ logTarget }) => Number.isFinite(logTarget)).map(({ x }) => x);
      };
      return { target: hierarchyTarget(kernels), steps: { ...hierarchySteps(kernels), move } };
    },
    explore: (stage) => explore(stage, hierarchy),
    fit: (stage, state, round) => fit(stage, hierarchy, plan, state, round),
    async pilot(_, state) {
      const theta = defended(proposalOf(state));
      const details = { modes: state.first.weights.length, thetaComponents: theta.weights.length };
      const { secondMoment, cost } = state;
      return {
        proposals: { theta, plan },
        secondMoment,
        cost,
        blockStep: 4,
        details,
        warnings: [],
      };
    },
    mostRounds: CLASSES.mostRounds,
  };
}
