/**
 * `auto`, where the subjects' likelihoods are skewed. No surrogate fits θ's posterior there, so a mixture of t
 * is fitted to the simulated likelihood itself. The sites serve the particles only.
 */
import {
  type Adapting,
  defended,
  drawsPerRound,
  startAdapting,
} from '../algorithms/adaptive-importance.js';
import { type Observation, quadraticSize, regress } from '../algorithms/regression.js';
import type { Recipe, Round } from '../is2/driver.js';
import { normalise } from '../numerics/log-sum.js';
import { tempered } from '../numerics/temper.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { evaluateTerms, spreadCoordinates } from '../populations/terms.js';
import { drawMixture, logMixtureDensity, type Mixture } from '../proposals/mixture.js';
import { refitShares, withShoulders } from '../proposals/shoulders.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import { type Student, withDf } from '../proposals/student.js';
import { ascend } from './ascent.js';
import { mixtureOf as fittedMixture, mixtureRound, weighDraws } from './mixture.js';
import type { HierarchyStage } from './search.js';
import { CROWD, MIXTURE, SITES } from './settings.js';
import {
  describeSites,
  finalPlan,
  type Fitted,
  forecast,
  planOf,
  refit,
  type ThetaSource,
  varianceOf,
} from './site-rounds.js';
import { type HierarchySteps, openHierarchy } from './steps.js';

export interface CrowdState {
  fitted: Fitted;
  normal: Student;
  /** The draws of the last few rounds. */
  rounds: (Observation & { logWeight: number })[][];
  /** Once there is one, it takes the place of the normal. */
  adapting?: Adapting;
  /** The variance of the log weights, if the likelihood were exact. */
  misfit: number;
}

export const isCrowd = ({ population, likelihood }: Hierarchy): boolean =>
  (Boolean(likelihood.skewed) || population.classes > 1) && population.start.length <= CROWD.mostCoordinates;

const isPossible = ({ population }: Hierarchy, theta: Float64Array): boolean =>
  evaluateTerms(population, theta).logPrior > -Infinity;

function mixtureOf({ population }: Hierarchy, { adapting, normal }: CrowdState): Mixture {
  if (adapting) return adapting.mixture;
  const spreads = spreadCoordinates(population).flatMap((spread, d) => (spread ? d : []));
  return withShoulders(normal, spreads, MIXTURE.df + 2 * normal.mean.length);
}

/** Without the tails, where the posterior has no weight and the particles need not be good. */
function drawsOf({ random }: HierarchyStage, hierarchy: Hierarchy, state: CrowdState): ThetaSource {
  const { weights, components } = mixtureOf(hierarchy, state);
  const core = { weights, components: components.map((own) => withDf(own, Infinity)) };
  function draw(): Float64Array {
    const tries = Array.from({ length: 4 }, () => drawMixture(core, random));
    return tries.find((theta) => isPossible(hierarchy, theta)) ?? components[0].mean;
  }
  return (count) => Array.from({ length: count }, draw);
}

/** A lattice's noise falls faster than its size grows, so it is measured again near the size to be used. */
async function remeasured(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  state: CrowdState,
): Promise<Fitted> {
  const { fitted } = state;
  const plan = planOf(fitted, CROWD.variance);
  const measured = await stage.run('noise', { plan, thetas: drawsOf(stage, hierarchy, state)(8) });
  const ratio = measured / varianceOf(fitted, plan);
  return { ...fitted, noise: fitted.noise.map((own) => own * (ratio || 1)) };
}

/** Moves θ's proposal in the best way that its cost allows, and says if it has settled. */
async function moveTheta(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  state: CrowdState,
): Promise<[CrowdState, boolean]> {
  const { fitted, normal } = state;
  const size = normal.mean.length;
  const { cheap, change, draws, firstAge } = CROWD[stage.settings.effort];
  if (fitted.age < firstAge) return [state, false];
  const plan = planOf(fitted, CROWD.roundVariance, CROWD.mostPairs);
  const noise = varianceOf(fitted, plan);
  const mixture = mixtureOf(hierarchy, state);
  const cheapDraws = cheap / forecast(hierarchy, fitted, plan, 0).cost.operations;
  const isCheap = drawsPerRound(size) < cheapDraws;
  if (state.adapting || (isCheap && state.rounds.length > 1)) {
    const round = await mixtureRound(stage, plan, state.adapting ?? startAdapting(mixture));
    const misfit = Math.max(0, Math.log(round.secondMoment) - noise / 2);
    return [
      { ...state, fitted: { ...fitted, mix: CROWD.cheapMix }, adapting: round.state, misfit },
      round.progress === 'finished',
    ];
  }
  const least = draws * quadraticSize(size);
  const count = Math.min(Math.max(least, cheapDraws / 2), 3 * least);
  const { thetas, logTargets, logWeights } = await weighDraws(
    stage,
    { theta: mixture, plan },
    count,
  );
  const latest = thetas.map((point, i) => ({
    point,
    logDensity: logTargets[i],
    logWeight: logWeights[i],
  }));
  const rounds = [...state.rounds, latest].slice(-CROWD.pooledRounds);
  const found = regress(normal, rounds.flat(), stage.ledger);
  const misfit = Math.max(0.5, found.residual - noise);
  // The quadratic knows nothing of the prior's bounds, and may peak beyond one.
  const { mean } = isPossible(hierarchy, found.normal.mean) ? found.normal : normal;
  return [
    { fitted, normal: { ...found.normal, mean }, rounds, misfit },
    !isCheap && rounds.length > 1 && found.change < change,
  ];
}

/** With shares that are fitted to the last rounds' draws, unless all of it is. */
function finalMixture(hierarchy: Hierarchy, state: CrowdState): Mixture {
  const mixture = mixtureOf(hierarchy, state);
  const draws = state.rounds.flat().filter(({ logWeight }) => logWeight > -Infinity);
  if (state.adapting || !draws.length) return defended(mixture);
  const weights = tempered(
    Float64Array.from(draws, ({ logWeight }) => logWeight),
    draws.length / 10,
  );
  return defended(
    refitShares(
      mixture,
      draws.map(({ point }) => point),
      weights,
    ),
  );
}

async function fit(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  before: CrowdState,
): Promise<Round<CrowdState>> {
  const fitted = await refit(
    stage,
    hierarchy,
    before.fitted,
    drawsOf(stage, hierarchy, before),
    false,
  );
  const [state, settled] = await moveTheta(stage, hierarchy, { ...before, fitted });
  const ready = settled && fitted.age >= CROWD[stage.settings.effort].age;
  return {
    state,
    progress: ready ? 'finished' : 'unready',
    ...forecast(hierarchy, fitted, planOf(fitted, CROWD.variance), state.misfit),
  };
}

/** The share of the prior that fits a trial's draws best, by EM. */
async function priorShareOf(
  stage: HierarchyStage,
  { population }: Hierarchy,
  mixture: Mixture,
  plan: ParticlePlan,
): Promise<number> {
  const { least, tried, draws } = CROWD.priorShare;
  const { thetas, logWeights } = await weighDraws(
    stage,
    { theta: { ...mixture, priorShare: tried }, plan },
    draws,
  );
  const weights = normalise(logWeights);
  const ratios = thetas.map((theta) =>
    Math.exp(logMixtureDensity(mixture, theta) - population.prior!.logDensity(theta)),
  );
  let share = tried;
  for (let step = 0; step < 20; step++)
    share = weights.reduce(
      (sum, weight, i) => sum + (weight && (weight * share) / (share + (1 - share) * ratios[i])),
      0,
    );
  return Math.min(Math.max(share || 0, least), 1 - least);
}

/** Where a free mixture is cheap to fit, a state that starts one from these draws of θ. */
export function crowdFrom(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  before: Fitted,
  thetas: Float64Array[],
): CrowdState | undefined {
  const fitted = { ...before, mix: CROWD.cheapMix };
  const { operations } = forecast(
    hierarchy,
    fitted,
    planOf(fitted, CROWD.roundVariance, CROWD.mostPairs),
    0,
  ).cost;
  if (drawsPerRound(thetas[0].length) * operations > CROWD[stage.settings.effort].cheap)
    return undefined;
  const mixture = fittedMixture(stage, thetas)!;
  return {
    fitted,
    normal: mixture.components[0],
    rounds: [],
    adapting: startAdapting(mixture),
    misfit: Infinity,
  };
}

export function crowdRecipe(
  hierarchy: Hierarchy,
): Recipe<ParticlePlan, HierarchySteps, CrowdState> {
  return {
    open: async (device) => openHierarchy(hierarchy, device),
    explore: async (stage) => ({
      ...(await ascend(stage, hierarchy)),
      rounds: [],
      misfit: Infinity,
    }),
    fit: (stage, state) => fit(stage, hierarchy, state),

    async pilot(stage, state, time) {
      const fitted = time ? await remeasured(stage, hierarchy, state) : state.fitted;
      const plan = finalPlan(stage, fitted, CROWD.variance, time);
      const mixture = finalMixture(hierarchy, state);
      let priorShare = CROWD.priorShare[state.adapting ? 'tried' : 'least'];
      if (time && state.adapting && hierarchy.population.prior)
        priorShare = await priorShareOf(stage, hierarchy, mixture, plan);
      return {
        ...forecast(hierarchy, fitted, plan, state.misfit),
        ...describeSites(hierarchy, fitted, plan),
        proposals: {
          theta: { ...mixture, priorShare: hierarchy.population.prior ? priorShare : 0 },
          plan,
        },
        blockStep: 4,
      };
    },

    mostRounds: SITES.mostRounds,
  };
}
