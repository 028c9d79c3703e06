/**
 * `auto`, where the subjects' likelihoods are skewed, or many and weak. No surrogate fits θ's posterior there, so a
 * mixture of t is fitted to the simulated likelihood itself. The sites serve the particles only.
 */
import {
  type Adapting,
  defended,
  drawsPerRound,
  startAdapting,
} from '../algorithms/adaptive-importance.js';
import type { Mode } from '../algorithms/optimise.js';
import {
  type Observation,
  quadraticSize,
  regress,
  type Regressed,
} from '../algorithms/regression.js';
import type { Recipe, Round } from '../is2/driver.js';
import { concatenate, moments } from '../numerics/linear.js';
import { logMeanExp, normalise } from '../numerics/log-sum.js';
import { tempered } from '../numerics/temper.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { evaluateTerms, spreadCoordinates } from '../populations/terms.js';
import { blend } from '../proposals/blend.js';
import { drawMixture, logMixtureDensity, type Mixture } from '../proposals/mixture.js';
import { refitShares, withShoulders } from '../proposals/shoulders.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import { student, withDf } from '../proposals/student.js';
import { ascend } from './ascent.js';
import { mixtureOf as fittedMixture, mixtureRound, weighDraws } from './mixture.js';
import { type HierarchyStage, leadingModes, modeShares } from './search.js';
import { ASCENT, CROWD, MIXTURE, SEARCH, SITES } from './settings.js';
import {
  describeSites,
  finalPlan,
  type Fitted,
  forecast,
  planOf,
  refit,
  relevelled,
  remeasured,
  type ThetaSource,
  varianceOf,
} from './site-rounds.js';
import { type HierarchySteps, openHierarchy } from './steps.js';

interface Peak extends Mode {
  /** The draws of the last few rounds. */
  rounds: (Observation & { logWeight: number })[][];
  /** Only where the spread of the other coordinates, given these, is already known. */
  free?: number[];
}

export interface CrowdState {
  fitted: Fitted;
  /** The heaviest first. */
  peaks: Peak[];
  /** Once there is one, it takes the place of the peaks. */
  adapting?: Adapting;
  /** The variance of the log weights, if the likelihood were exact. */
  misfit: number;
}

export const isCrowd = ({ population, likelihood }: Hierarchy): boolean =>
  (Boolean(likelihood.skewed) ||
    (!likelihood.guesses && population.subjects >= CROWD.manySubjects)) &&
  population.start.length <= CROWD.mostCoordinates;

const isPossible = ({ population }: Hierarchy, theta: Float64Array): boolean =>
  evaluateTerms(population, theta).logPrior > -Infinity;

function aroundPeak({ population }: Hierarchy, { normal }: Peak): Mixture {
  const spreads = spreadCoordinates(population).flatMap((spread, d) => (spread ? d : []));
  return withShoulders(normal, spreads, MIXTURE.df + 2 * normal.mean.length);
}

function mixtureOf({ adapting, peaks }: CrowdState, around: (peak: Peak) => Mixture): Mixture {
  if (adapting && peaks.length < 2) return adapting.mixture;
  const shares = modeShares(peaks.map(({ logMass }) => logMass));
  const first = blend(...peaks.map((peak, k): [number, Mixture] => [shares[k], around(peak)]));
  return adapting
    ? blend([1 - MIXTURE.firstShare, adapting.mixture], [MIXTURE.firstShare, first])
    : first;
}

/** Without the tails, where the posterior has no weight and the particles need not be good. */
function drawsOf({ random }: HierarchyStage, hierarchy: Hierarchy, state: CrowdState): ThetaSource {
  const { weights, components } = mixtureOf(state, (peak) => aroundPeak(hierarchy, peak));
  const core = { weights, components: components.map((own) => withDf(own, Infinity)) };
  function draw(): Float64Array {
    const tries = Array.from({ length: 4 }, () => drawMixture(core, random));
    return tries.find((theta) => isPossible(hierarchy, theta)) ?? components[0].mean;
  }
  return (count) => Array.from({ length: count }, draw);
}

/** Fits the normal to a quadratic through these draws and those of the last rounds. */
async function movePeak(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  peak: Peak,
  plan: ParticlePlan,
  count: number,
): Promise<Peak & Regressed> {
  const theta = aroundPeak(hierarchy, peak);
  const { thetas, logTargets, logWeights } = await weighDraws(stage, { theta, plan }, count);
  const latest = thetas.map((point, i) => ({
    point,
    logDensity: logTargets[i],
    logWeight: logWeights[i],
  }));
  const rounds = [...peak.rounds, latest].slice(-CROWD.pooledRounds);
  const found = regress(peak.normal, rounds.flat(), stage.ledger, peak.free);
  // The quadratic knows nothing of the prior's bounds, and may peak beyond one.
  const { mean } = isPossible(hierarchy, found.normal.mean) ? found.normal : peak.normal;
  return {
    ...peak,
    ...found,
    normal: { ...found.normal, mean },
    rounds,
    logMass: logMeanExp(logWeights),
  };
}

/** Moves θ's proposal in the best way that its cost allows, and says if it has settled. */
async function moveTheta(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  state: CrowdState,
): Promise<[CrowdState, boolean]> {
  const { fitted, peaks } = state;
  const size = hierarchy.population.start.length;
  const { cheap, change, draws, firstAge } = CROWD[stage.settings.effort];
  if (fitted.age < firstAge) return [state, false];
  // A level that needs correcting may peak at another θ.
  const { corrected } = fitted;
  const plan = { ...planOf(fitted, CROWD.roundVariance, CROWD.mostPairs), corrected };
  const noise = varianceOf(fitted, plan);
  const cheapDraws = cheap / forecast(hierarchy, fitted, plan, 0).cost.operations;
  const isCheap = drawsPerRound(size) < cheapDraws;
  if (state.adapting || (isCheap && peaks[0].rounds.length > 1)) {
    const mixture = mixtureOf(state, (peak) => aroundPeak(hierarchy, peak));
    const round = await mixtureRound(stage, plan, state.adapting ?? startAdapting(mixture));
    const misfit = Math.max(0, Math.log(round.secondMoment) - noise / 2);
    return [
      { ...state, fitted: { ...fitted, mix: CROWD.cheapMix }, adapting: round.state, misfit },
      round.progress === 'finished',
    ];
  }
  const least = draws * (peaks[0].free ? CROWD.freeDraws : quadraticSize(size));
  const count = Math.min(Math.max(least, cheapDraws / 2), 3 * least);
  const moved = await Promise.all(
    peaks.map((peak) => movePeak(stage, hierarchy, peak, plan, count)),
  );
  const isSettled = (peak: Peak & Regressed): boolean =>
    peak.rounds.length > 1 && peak.change < change;
  const negligible = moved.every(isSettled) ? SEARCH.negligible : ASCENT.negligible;
  const kept = moved.length > 1 ? leadingModes(hierarchy.population, moved, negligible) : moved;
  return [
    { fitted, peaks: kept, misfit: Math.max(0.5, kept[0].residual - noise) },
    !isCheap && kept.every(isSettled),
  ];
}

/** With shares that are fitted to the last rounds' draws. */
function finalPeak(hierarchy: Hierarchy, peak: Peak): Mixture {
  const mixture = aroundPeak(hierarchy, peak);
  const draws = peak.rounds.flat().filter(({ logWeight }) => logWeight > -Infinity);
  if (!draws.length) return mixture;
  const weights = tempered(
    Float64Array.from(draws, ({ logWeight }) => logWeight),
    draws.length / 10,
  );
  return refitShares(
    mixture,
    draws.map(({ point }) => point),
    weights,
  );
}

async function fit(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  before: CrowdState,
): Promise<Round<CrowdState>> {
  const source = drawsOf(stage, hierarchy, before);
  const levelled = await relevelled(stage, hierarchy, before.fitted, source);
  const fitted = await refit(stage, hierarchy, levelled, source, { surrogate: false });
  const [state, settled] = await moveTheta(stage, hierarchy, { ...before, fitted });
  const ready = settled && fitted.age >= CROWD[stage.settings.effort].age;
  return {
    state,
    progress: ready || fitted.age >= SITES.mostRounds ? 'finished' : 'unready',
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
    peaks: [],
    adapting: startAdapting(mixture),
    misfit: Infinity,
  };
}

/** A state that starts from these draws of θ, which may be wrong in the coefficients of shared entries. */
export function crowdAround(
  { ledger }: HierarchyStage,
  { population: { targets, varying } }: Hierarchy,
  fitted: Fitted,
  thetas: Float64Array[],
): CrowdState {
  const { mean, covariance } = moments(concatenate(thetas), thetas[0].length);
  const normal = student(mean, covariance, Infinity, ledger);
  const free = [...targets.keys()].filter((q) => targets[q] >= varying);
  return { fitted, peaks: [{ normal, logMass: 0, rounds: [], free }], misfit: Infinity };
}

export function crowdRecipe(
  hierarchy: Hierarchy,
): Recipe<ParticlePlan, HierarchySteps, CrowdState> {
  return {
    open: async (device) => openHierarchy(hierarchy, device),
    async explore(stage) {
      const { fitted, modes } = await ascend(stage, hierarchy, ASCENT.mostPairs);
      return { fitted, peaks: modes.map((mode) => ({ ...mode, rounds: [] })), misfit: Infinity };
    },
    fit: (stage, state) => fit(stage, hierarchy, state),

    async pilot(stage, state, time) {
      const source = drawsOf(stage, hierarchy, state);
      const fitted = time ? await remeasured(stage, hierarchy, state.fitted, source) : state.fitted;
      const plan = finalPlan(stage, fitted, CROWD.variance, time);
      const mixture = defended(mixtureOf(state, (peak) => finalPeak(hierarchy, peak)));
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
