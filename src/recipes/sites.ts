/**
 * `auto`, where subjects differ. Each subject's likelihood is approximated by a few sites. They give
 * the particles their proposals, and θ a surrogate posterior that its draws are annealed to.
 */
import type { Choice, Forecast, Recipe, Round } from '../is2/driver.js';
import { concatenate, moments } from '../numerics/linear.js';
import { spread } from '../numerics/select.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { unitPriors } from '../populations/terms.js';
import { type ParticlePlan, sumSubjects } from '../proposals/sites/estimate.js';
import { hierarchyKernels } from '../proposals/sites/kernels.js';
import type { Site } from '../proposals/sites/site.js';
import { hierarchyTarget, stepOperations } from '../proposals/sites/target.js';
import { drawStudent } from '../proposals/student.js';
import { allocatePairs, chooseLevel, type Needs, roundPairs, totalOf } from './particles.js';
import {
  byUnits,
  givenThetas,
  type HierarchyStage,
  modeShares,
  pooledModes,
  searchAlone,
  searchUnits,
  surrogateModes,
} from './search.js';
import { PARTICLES, SITES } from './settings.js';
import { type HierarchySteps, hierarchySteps } from './steps.js';
import { type Basin, basinOf, chooseAnnealing, drawsOf, walkOn } from './walkers.js';

interface State extends Needs {
  sites: Site[][];
  basins: Basin[];
  level: number;
  /** The variance of log (posterior / surrogate) over θ. */
  misfit: number;
  /** Subjects in whose likelihood the search found more than one mode. */
  multimodal: number;
}

/** The round after which the sites are near enough to choose the level of the likelihood. */
const LEVEL_ROUND = 4;

async function explore(stage: HierarchyStage, hierarchy: Hierarchy): Promise<State> {
  const { population, likelihood } = hierarchy;
  const given = spread(givenThetas(stage, population), 4);
  let sites: Site[][] = [];
  let basins: Basin[] = [];
  async function findBasins(starts: Float64Array[]): Promise<void> {
    basins = (await surrogateModes(stage, hierarchy, sites, [...starts, ...given])).map(basinOf);
    if (process.env.DBG === '2')
      console.error(
        'mode',
        population
          .toValues(basins[0].places[0])
          .join()
          .replace(/(\.\d{3})\d+/g, '$1'),
      );
    for (let pass = 0; pass < 2; pass++) basins = await walkOn(stage, sites, basins);
    if (process.env.DBG === '2')
      console.error(
        'walked',
        population
          .toValues(basins[0].places[0])
          .join()
          .replace(/(\.\d{3})\d+/g, '$1'),
      );
  }
  if (likelihood.guesses) {
    sites = await searchAlone(stage, hierarchy);
    if (population.start.length) await findBasins([population.start]);
  } else {
    // A subject's data may say little alone, so its mode is sought within a population.
    const [{ normal }] = await pooledModes(stage, hierarchy);
    if (process.env.DBG === '2')
      console.error(
        'mode pooled',
        population
          .toValues(normal.mean)
          .join()
          .replace(/(\.\d{3})\d+/g, '$1'),
      );
    let thetas = Array.from({ length: 16 }, () => drawStudent(normal, stage.random));
    for (let pass = 0; pass < 2; pass++, thetas = drawsOf(basins, 16)) {
      const priorOf = unitPriors(population, thetas, stage.ledger);
      sites = await searchUnits(stage, hierarchy, priorOf, (unit, { mean }) => [
        sites[unit]?.[0].centre ?? mean,
      ]);
      await findBasins([pass ? thetas[0] : normal.mean]);
    }
  }
  const multimodal = sites.filter((own) => own.filter(({ spur }) => !spur).length > 1).length;
  const unknown = new Float64Array(sites.length).fill(1);
  return {
    sites,
    basins,
    level: likelihood.levels - 1,
    misfit: 10,
    noise: unknown,
    operations: unknown,
    multimodal,
  };
}

function planOf({ settings }: HierarchyStage, state: State, most = Infinity): ParticlePlan {
  const wanted = allocatePairs(state, PARTICLES.variance[settings.effort]);
  const scale = Math.min(1, (most * wanted.length) / totalOf(wanted));
  const pairs = Int32Array.from(wanted, (own) =>
    settings.particles && most === Infinity
      ? Math.ceil(settings.particles / 2)
      : roundPairs(scale * own),
  );
  return { sites: state.sites, pairs, mix: PARTICLES.mix, level: state.level };
}

/** What draws from the surrogate would be like. */
function forecast(
  { population, likelihood }: Hierarchy,
  { noise, operations, misfit }: State,
  { pairs, level }: ParticlePlan,
): Forecast {
  const rows = likelihood.rows(level);
  const each = (values: (unit: number) => number): number =>
    totalOf(noise.map((_, unit) => values(unit)));
  return {
    secondMoment: Math.exp(Math.min(5, Math.max(0.05, misfit) + each((i) => noise[i] / pairs[i]))),
    cost: {
      operations: each((i) => (pairs[i] + 1) * operations[i]),
      trialEvaluations: each((i) => 2 * pairs[i] * rows[Math.floor(i / population.classes)]),
    },
  };
}

/** One round of expectation propagation, and then a walk on the new surrogate. */
async function fit(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  state: State,
  round: number,
): Promise<Round<State>> {
  const { population } = hierarchy;
  const { size, varying } = population;
  const { effort } = stage.settings;
  // Every θ is weighed twice, which shows the noise. Shared entries are fitted from θ's spread alone.
  const budget =
    (SITES.particlesPerNumber * (size + size ** 2 / 2 + 4) * SITES.growth ** (round - 1)) / 4;
  const leastDraws = Math.max(16, 4 * (size - varying));
  const plan = planOf(stage, state, budget / leastDraws);
  const draws =
    2 * Math.ceil(Math.max(leastDraws, (budget * plan.pairs.length) / totalOf(plan.pairs)) / 2);
  const thetas = drawsOf(state.basins, draws);
  const typical = totalOf(state.noise) / state.noise.length;
  const splitting = SITES.splitRounds.includes(round);
  const parts = await byUnits(population, (first, end) =>
    stage.run('refitSites', {
      plan: {
        ...plan,
        first,
        sites: plan.sites.slice(first, end),
        pairs: plan.pairs.slice(first, end),
      },
      thetas,
      trust: SITES.trust,
      splitAbove: plan.sites
        .slice(first, end)
        .map(({ length }) =>
          splitting
            ? Math.max(SITES.splitAbove, length < SITES.usualSites ? 0 : 2 * typical)
            : Infinity,
        ),
    }),
  );
  const sites = parts.flatMap((part) => part.sites);
  const residuals = sumSubjects(
    concatenate(parts.map((part) => part.residuals)),
    2 * thetas.length,
  );
  // The two estimates at one θ have the misfit in common, and not their noise.
  const misfit = moments(
    Float64Array.from(thetas.flatMap((_, i) => [residuals[i], residuals[thetas.length + i]])),
    2,
  ).covariance[1];
  const basins = await walkOn(stage, sites, state.basins, SITES.growth * draws);
  const next: State = {
    ...state,
    sites,
    basins,
    misfit: Number.isFinite(misfit) ? Math.max(0, misfit) : 10,
    noise: concatenate(parts.map((part) => part.noise)),
    operations: concatenate(parts.map((part) => part.operations)),
  };
  if (round === LEVEL_ROUND)
    next.level = await chooseLevel(stage, hierarchy, { ...plan, sites }, drawsOf(basins, 8));
  const split = sites.flat().length > state.sites.flat().length;
  if (process.env.DBG)
    console.error(
      effort,
      round,
      (process.cpuUsage().user / 1e6).toFixed(2),
      'draws',
      thetas.length,
      'pairs',
      (totalOf(plan.pairs) / sites.length).toFixed(1),
      'K',
      (sites.flat().length / sites.length).toFixed(2),
      'noise',
      (totalOf(next.noise) / sites.length).toFixed(3),
      'misfit',
      misfit.toFixed(2),
      'step',
      basins.map((b) => b.base.stepSize.toFixed(2)).join(),
      'level',
      next.level,
      'Gop',
      (stage.ledger.operations / 1e9).toFixed(2),
    );
  const ready = round >= SITES.leastRounds[effort] && !split && next.misfit < 2;
  return {
    state: next,
    progress: ready ? 'improving' : 'unready',
    ...forecast(hierarchy, next, planOf(stage, next)),
  };
}

async function pilot(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  state: State,
  time: boolean,
): Promise<Choice<ParticlePlan>> {
  const { population, likelihood } = hierarchy;
  const { sites } = state;
  const plan = planOf(stage, state, time ? Infinity : 16);
  if (stage.settings.compress === false) plan.level = 0;
  const given = forecast(hierarchy, state, plan);
  const basins = time
    ? await walkOn(stage, sites, state.basins, 8 * population.start.length)
    : state.basins;
  const { theta, ...expected } =
    time && basins.length
      ? await chooseAnnealing(stage, sites, basins, given, stepOperations(population, sites))
      : {
          ...given,
          theta: {
            bases: basins.map(({ base }) => base),
            shares: modeShares(basins.map(({ logMass }) => logMass)),
            stages: basins.length && 16,
            drawsPerRun: 1,
          },
        };
  if (process.env.DBG)
    console.error(
      'pilot',
      (process.cpuUsage().user / 1e6).toFixed(2),
      theta.stages,
      theta.drawsPerRun,
      given,
      expected,
    );
  return {
    ...expected,
    proposals: { theta, plan },
    blockStep: 4 * theta.drawsPerRun,
    details: {
      particles: Math.round((2 * totalOf(plan.pairs)) / plan.pairs.length),
      sitesPerSubject: Number((sites.flat().length / population.subjects).toFixed(1)),
      annealingStages: theta.stages,
      drawsPerAnnealing: theta.drawsPerRun,
      modes: basins.length,
      subjectsWithSeveralModes: state.multimodal,
      trialsAfterCompression: totalOf(likelihood.rows(plan.level)),
    },
    warnings: [],
    doubts: likelihood.concerns?.(concatenate(sites.map(([{ centre }]) => centre))),
  };
}

export function sitesRecipe(hierarchy: Hierarchy): Recipe<ParticlePlan, HierarchySteps, State> {
  return {
    async open(device) {
      const kernels = hierarchyKernels(hierarchy, device);
      return { target: hierarchyTarget(kernels), steps: hierarchySteps(kernels) };
    },
    explore: (stage) => explore(stage, hierarchy),
    fit: (stage, state, round) => fit(stage, hierarchy, state, round),
    pilot: (stage, state, time) => pilot(stage, hierarchy, state, time),
    mostRounds: SITES.mostRounds,
  };
}
