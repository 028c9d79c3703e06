/**
 * `auto`, where subjects differ. Each subject's likelihood is approximated by a few sites. They give
 * the particles their proposals, and θ a surrogate posterior that its draws are annealed to.
 */
import { quadraticSize } from '../algorithms/regression.js';
import type { Choice, Recipe, Round } from '../is2/driver.js';
import { chartOf } from '../is2/target.js';
import { spread } from '../numerics/select.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import { stepOperations } from '../proposals/sites/target.js';
import { ascend } from './ascent.js';
import { crowdAround, crowdFrom, crowdRecipe, type CrowdState } from './crowd.js';
import { totalOf } from './particles.js';
import { givenThetas, type HierarchyStage, searchAlone, surrogateModes } from './search.js';
import { ANNEALING, CROWD, PARTICLES, SITES } from './settings.js';
import {
  describeSites,
  finalPlan,
  type Fitted,
  forecast,
  laggards,
  planOf,
  refit,
  remeasured,
  unfitted,
} from './site-rounds.js';
import { type HierarchySteps, openHierarchy } from './steps.js';
import {
  type Basin,
  basinsOf,
  chooseAnnealing,
  drawsOf,
  hurriedAnnealing,
  walkOn,
} from './walkers.js';

interface State {
  fitted: Fitted;
  basins: Basin[];
  /** How the walkers' centre moved in the last round, and whether that went on in the way of the one before. */
  drift?: { move: Float64Array; steady: boolean };
}

async function firstSites(stage: HierarchyStage, hierarchy: Hierarchy): Promise<State> {
  const { population, likelihood } = hierarchy;
  if (!likelihood.guesses) {
    const { fitted, modes } = await ascend(stage, hierarchy);
    return { fitted, basins: basinsOf(modes, population, stage.ledger) };
  }
  const sites = await searchAlone(stage, hierarchy);
  const given = spread(givenThetas(stage, population), 4);
  const starts = [population.start, ...given.map(chartOf(population).fromTheta)];
  const modes = population.start.length
    ? await surrogateModes(stage, hierarchy, sites, starts)
    : [];
  return { fitted: unfitted(hierarchy, sites), basins: basinsOf(modes, population, stage.ledger) };
}

async function explore(stage: HierarchyStage, hierarchy: Hierarchy): Promise<State> {
  const { fitted, basins } = await firstSites(stage, hierarchy);
  return {
    fitted,
    basins: await walkOn(stage, fitted.sites, await walkOn(stage, fitted.sites, basins)),
  };
}

/** Only the coefficients count, each in its SDs. Where a subject's data say little, only splits can stop a drift. */
function driftOf(
  { population: { targets }, likelihood }: Hierarchy,
  before: State,
  [basin]: Basin[],
): State['drift'] {
  if (!basin || !likelihood.guesses) return undefined;
  const { centres, scales } = basin.base.skew;
  const move = centres.map((centre, i) => centre - before.basins[0].base.skew.centres[i]);
  const along = targets.map((_, q) => (move[q] * (before.drift?.move[q] ?? 0)) / scales[q] ** 2);
  return { move, steady: totalOf(along) > SITES.drift.least * targets.length };
}

/**
 * Sites must be concave in the shared entries, as a logit's likelihood is and others need not be. Over many subjects
 * the errors add up, and further rounds can make them grow. So a surrogate that does not fit is given up early.
 */
const isStrained = ({ population, likelihood }: Hierarchy, { fitted, basins }: State): boolean =>
  Boolean(likelihood.guesses) &&
  population.size > population.varying &&
  population.subjects >= CROWD.leastSubjects &&
  population.start.length <= CROWD.mostCoordinates &&
  fitted.age > SITES.levelAge &&
  basins.length === 1;

async function givenUp(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  { fitted, basins }: State,
): Promise<CrowdState> {
  const { population } = hierarchy;
  const count = CROWD.placesPerNumber * quadraticSize(population.start.length);
  const walked = await walkOn(stage, fitted.sites, basins, count);
  return crowdAround(stage, hierarchy, fitted, drawsOf(chartOf(population), walked, count));
}

/**
 * One round of expectation propagation, and then a walk on the new surrogate. Sites are straight, so
 * θ can follow a curved ridge in short steps only. While it does, they do not age, so rounds stay cheap.
 */
async function fit(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  state: State,
  round: number,
): Promise<Round<State | CrowdState>> {
  const chart = chartOf(hierarchy.population);
  let draws = 0;
  const source = (count: number): Float64Array[] => {
    draws = Math.max(draws, count);
    return drawsOf(chart, state.basins, count);
  };
  const fitted = await refit(stage, hierarchy, state.fitted, source, {
    ages: !state.drift?.steady || round - state.fitted.age > SITES.drift.mostRounds,
  });
  const basins = await walkOn(stage, fitted.sites, state.basins, SITES.growth * draws);
  const drift = driftOf(hierarchy, state, basins);
  const { effort } = stage.settings;
  const lags = laggards(fitted).length > 0;
  const leastAge = SITES.leastAge[effort] + (lags ? SITES.lagging.rounds[effort] : 0);
  const settled = fitted.age >= leastAge && !fitted.split && !drift?.steady;
  const fits = fitted.misfit < SITES.mostMisfit;
  const improving =
    fitted.misfit > SITES.improving.misfit ||
    totalOf(fitted.noise) < SITES.improving.noise * totalOf(state.fitted.noise);
  const ready = improving ? 'improving' : 'finished';
  const progress = settled && fits ? ready : 'unready';
  const next = { fitted, basins, drift };
  const instead =
    !fits &&
    (isStrained(hierarchy, next)
      ? await givenUp(stage, hierarchy, next)
      : settled &&
        basins.length > 0 &&
        crowdFrom(stage, hierarchy, fitted, drawsOf(chart, basins, ANNEALING.leastPlaces)));
  return {
    state: instead || next,
    progress: !instead && fitted.age >= SITES.mostRounds ? 'finished' : progress,
    ...forecast(hierarchy, fitted, planOf(fitted, PARTICLES.variance), fitted.misfit),
  };
}

async function pilot(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  state: State,
  time: boolean,
): Promise<Choice<ParticlePlan>> {
  const { population } = hierarchy;
  const { sites } = state.fitted;
  const basins = time
    ? await walkOn(stage, sites, state.basins, 8 * population.start.length)
    : state.basins;
  const source = (count: number): Float64Array[] => drawsOf(chartOf(population), basins, count);
  const fitted = time ? await remeasured(stage, hierarchy, state.fitted, source) : state.fitted;
  const annealing = time && basins.length > 0;
  const options = (annealing ? PARTICLES.variances : [PARTICLES.variance]).map((variance) => {
    const plan = finalPlan(stage, fitted, variance, time);
    return { plan, ...forecast(hierarchy, fitted, plan, fitted.misfit) };
  });
  const { theta, plan, ...expected } = annealing
    ? await chooseAnnealing(stage, sites, basins, options, stepOperations(population, sites))
    : { ...options[0], theta: hurriedAnnealing(basins) };
  const { details, ...rest } = describeSites(hierarchy, fitted, plan);
  return {
    ...expected,
    ...rest,
    proposals: { theta, plan },
    blockStep: 4 * theta.drawsPerRun,
    details: {
      ...details,
      annealingStages: theta.stages,
      drawsPerAnnealing: theta.drawsPerRun,
      modes: basins.length,
    },
  };
}

/** Where the surrogate does not come to fit, it may go on as a crowd's recipe. */
export function sitesRecipe(
  hierarchy: Hierarchy,
): Recipe<ParticlePlan, HierarchySteps, State | CrowdState> {
  const crowd = crowdRecipe(hierarchy);
  return {
    open: async (device) => openHierarchy(hierarchy, device),
    explore: (stage) => explore(stage, hierarchy),
    fit: (stage, state, round) =>
      'basins' in state ? fit(stage, hierarchy, state, round) : crowd.fit(stage, state, round),
    pilot: (stage, state, time) =>
      'basins' in state ? pilot(stage, hierarchy, state, time) : crowd.pilot(stage, state, time),
    mostRounds: SITES.mostRounds + SITES.drift.mostRounds,
  };
}
