/** Rounds of expectation propagation on all units, and what their sites say of the particles. */
import type { Choice, Forecast } from '../is2/driver.js';
import { concatenate, moments } from '../numerics/linear.js';
import type { Hierarchy, Likelihood } from '../populations/hierarchy.js';
import { evaluateTerms, unitPriors, widenedTerms } from '../populations/terms.js';
import { cavityTerms, LEAST_DRAWS, leastDraws, widening } from '../proposals/sites/cavity.js';
import { type ParticleMix, type ParticlePlan, sumSubjects } from '../proposals/sites/estimate.js';
import type { Site } from '../proposals/sites/site.js';
import {
  allocatePairs,
  chooseLevels,
  correctionNoise,
  type Levels,
  type Needs,
  roundPairs,
  totalOf,
  typicalOf,
} from './particles.js';
import { byUnits, type HierarchyStage } from './search.js';
import { PARTICLES, SITES } from './settings.js';

export interface Fitted extends Needs, Levels {
  sites: Site[][];
  /** For each unit, the sites whose noise was last measured, unless it has just gone back to them. */
  earlier: (Site[] | undefined)[];
  /** The rounds that the sites have had where θ's posterior lies. */
  age: number;
  /** True if the last round split a site, whose halves have yet to settle. */
  split: boolean;
  mix: ParticleMix;
  /** Of all units, when their noise was measured. */
  measuredPairs: number;
  /** The variance of log (posterior / surrogate) over θ. */
  misfit: number;
  /** Subjects in whose likelihood the search found more than one mode. */
  multimodal: number;
}

export type ThetaSource = (count: number) => Float64Array[];

const UNKNOWN_MISFIT = 10;

function mixOf({ guesses, skewed }: Likelihood): ParticleMix {
  if (guesses) return PARTICLES.mix;
  return skewed ? PARTICLES.weakMix : PARTICLES.plainMix;
}

export function unfitted({ likelihood }: Hierarchy, sites: Site[][]): Fitted {
  const unknown = new Float64Array(sites.length).fill(1);
  const multimodal = sites.filter((own) => own.filter(({ spur }) => !spur).length > 1).length;
  return {
    sites,
    earlier: [],
    age: 0,
    split: false,
    level: likelihood.levels - 1,
    roughLevel: likelihood.levels - 1,
    mix: mixOf(likelihood),
    misfit: UNKNOWN_MISFIT,
    noise: unknown,
    measuredPairs: Infinity,
    operations: unknown,
    multimodal,
  };
}

/** The particles that bring Var(log p̂) to `variance`, or as near as `most` pairs a unit allow. */
export function planOf(fitted: Fitted, variance: number, most = Infinity): ParticlePlan {
  const wanted = allocatePairs(fitted, variance);
  const scale = Math.min(1, (most * wanted.length) / totalOf(wanted));
  // With fewer, a large share of the population's own particles would be met by chance and not by strata.
  const least = Math.min(most, PARTICLES.pairsPerPriorShare * fitted.mix.priorShare);
  const pairs = Int32Array.from(wanted, (own) => roundPairs(Math.max(scale * own, least)));
  return { sites: fitted.sites, pairs, mix: fitted.mix, level: fitted.level };
}

/** The same for draws that count, in which the user has a say. */
export function finalPlan(
  { settings }: HierarchyStage,
  fitted: Fitted,
  variance: number,
  time: boolean,
): ParticlePlan {
  const { corrected } = fitted;
  const plan = planOf(fitted, variance, time ? Infinity : PARTICLES.hurriedPairs);
  if (settings.particles) plan.pairs.fill(Math.ceil(settings.particles / 2));
  return { ...plan, ...(settings.compress === false ? { level: 0 } : { corrected }) };
}

export const varianceOf = ({ noise }: Needs, { pairs }: ParticlePlan): number =>
  totalOf(noise.map((own, i) => own / pairs[i]));

/** Takes a finer level while its corrections are too noisy, as they can be once θ has moved on from where it was chosen. */
export async function relevelled(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  fitted: Fitted,
  source: ThetaSource,
): Promise<Fitted> {
  if (!fitted.corrected) return fitted;
  const noise = await correctionNoise(stage, planOf(fitted, PARTICLES.variance), source(8));
  if (noise < PARTICLES.variance) return fitted;
  const level = fitted.level - 1;
  const [before, after] = await Promise.all(
    [fitted.level, level].map((own) => stage.run('operations', { level: own })),
  );
  const operations = fitted.operations.map((own, i) => {
    const subject = Math.floor(i / hierarchy.population.classes);
    return own + 2 * (after[subject] - before[subject]);
  });
  return relevelled(
    stage,
    hierarchy,
    { ...fitted, level, corrected: level > 0, operations },
    source,
  );
}

/**
 * A lattice's noise falls faster than its size grows, so it is measured again near the size to be used. Few
 * draws miss rare large weights, so it is not believed to fall faster than the size to the power 1.5.
 */
export async function remeasured(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  before: Fitted,
  source: ThetaSource,
): Promise<Fitted> {
  const fitted = await relevelled(stage, hierarchy, before, source);
  const plan = planOf(fitted, PARTICLES.variance);
  const { most, estimates } = PARTICLES.trial;
  const thetas = source(Math.min(most, Math.ceil(estimates / plan.pairs.length)));
  const measured = await stage.run('noise', {
    plan: { ...plan, level: fitted.roughLevel },
    thetas,
  });
  const least = Math.min(1, Math.sqrt(fitted.measuredPairs / totalOf(plan.pairs)));
  const ratio = Math.max(least, measured / varianceOf(fitted, plan) || 1);
  return { ...fitted, noise: fitted.noise.map((own) => own * ratio) };
}

/** What draws would be like, if their weights had this variance of their logs with the exact likelihood. */
export function forecast(
  { population, likelihood }: Hierarchy,
  fitted: Fitted,
  plan: ParticlePlan,
  misfit: number,
): Forecast {
  const { pairs, level } = plan;
  const rows = likelihood.rows(level);
  return {
    secondMoment: Math.exp(
      Math.min(5, Math.max(0.05, misfit) + PARTICLES.caution * varianceOf(fitted, plan)),
    ),
    cost: {
      operations: totalOf(fitted.operations.map((own, i) => (pairs[i] + 1) * own)),
      trialEvaluations: totalOf(
        pairs.map((own, i) => 2 * own * rows[Math.floor(i / population.classes)]),
      ),
    },
  };
}

/** The units that are far noisier than the rest, as when their sites have yet to reach the end of a ridge. */
export function laggards({ noise, age }: Fitted): number[] {
  const { ratio, share } = SITES.lagging;
  const least = age < SITES.levelAge ? Infinity : ratio * typicalOf(noise);
  const units = [...noise.keys()].filter((i) => noise[i] > least);
  return totalOf(units.map((i) => noise[i])) > share * totalOf(noise) ? units : [];
}

/**
 * A first site belongs to a subject alone. It can lie so far from where the population puts that subject that
 * rounds only creep there. Such units are searched again, under the population as it is now known.
 */
async function restartLost(
  stage: HierarchyStage,
  { population, likelihood }: Hierarchy,
  fitted: Fitted,
  { pairs }: ParticlePlan,
  thetas: Float64Array[],
): Promise<Fitted> {
  const typical = typicalOf(fitted.noise);
  const { variance, ratio } = SITES.lost;
  // Where a subject's data say little, Laplace's approximation would be no better.
  const hopeless = likelihood.guesses ? SITES.lost.hopeless : Infinity;
  const unusual = fitted.age === SITES.levelAge ? ratio * typical : Infinity;
  const isLost = (i: number): boolean =>
    fitted.noise[i] > Math.min(hopeless * pairs[i], Math.max(variance * pairs[i], unusual));
  const priorOf = unitPriors(population, thetas, stage.ledger);
  const sites = await Promise.all(
    fitted.sites.map(async (own, first) => {
      if (!isLost(first)) return own;
      const prior = priorOf(first);
      const units = [{ prior, starts: [prior.mean, ...own.map(({ centre }) => centre)] }];
      const search = { first, units, level: fitted.roughLevel, scattered: 0, spurs: true };
      return (await stage.run('findSites', search))[0];
    }),
  );
  return {
    ...fitted,
    sites,
    earlier: fitted.earlier.map((own, i) => (isLost(i) ? undefined : own)),
    noise: fitted.noise.map((own, i) => (isLost(i) ? typical : own)),
  };
}

/**
 * One round. Its noise and misfit are those of the sites as they were before it. Unless it `ages` them, they
 * only move.
 */
export async function refit(
  stage: HierarchyStage,
  hierarchy: Hierarchy,
  fitted: Fitted,
  source: ThetaSource,
  { surrogate = true, ages = true } = {},
): Promise<Fitted> {
  const { population } = hierarchy;
  const size = surrogate ? population.size : population.varying;
  const age = fitted.age + Number(ages);
  // In pairs, for each of the two times that every θ is weighed, which shows the noise.
  const budget =
    (SITES.particlesPerNumber[stage.settings.effort] *
      (size + size ** 2 / 2 + 16) *
      SITES.growth ** fitted.age) /
    4;
  const least = surrogate ? leastDraws(population) : LEAST_DRAWS;
  const plan = planOf(fitted, PARTICLES.variance, budget / least);
  const thetas = source(
    2 * Math.ceil(Math.max(least, (budget * plan.pairs.length) / totalOf(plan.pairs)) / 2),
  );
  const terms = surrogate
    ? cavityTerms(population, thetas, stage.random)
    : thetas.map((theta) => evaluateTerms(population, theta).terms);
  const { most, reach } = SITES.widening;
  const wider = Math.min(most, Math.exp(reach / population.subjects));
  const extra = surrogate ? terms.map((row) => widenedTerms(population, row, wider)) : [];
  const lagging = laggards(fitted);
  const splitAbove = fitted.sites.map(({ length }, i) =>
    ages && (SITES.splitAges.includes(age) || lagging.includes(i))
      ? SITES.splitAbove * Math.max(1, length / 2)
      : Infinity,
  );
  const parts = await byUnits(population, (first, end) => {
    const own = {
      ...plan,
      mix: { ...plan.mix, tailShare: SITES.moreTails * plan.mix.tailShare },
      level: fitted.roughLevel,
      first,
      sites: plan.sites.slice(first, end),
      pairs: plan.pairs.slice(first, end),
    };
    return stage.run('refitSites', {
      plan: own,
      finalLevel: plan.level,
      terms,
      extra,
      surrogate,
      trust: SITES.trust,
      splitAbove: splitAbove.slice(first, end),
    });
  });
  const joined = (field: 'residuals' | 'noise' | 'operations'): Float64Array =>
    concatenate(parts.map((part) => part[field]));
  const noise = joined('noise');
  // One freak particle can drag a unit's sites so far that no particle finds the way back.
  const ruined = (i: number): boolean =>
    Boolean(fitted.earlier[i]) &&
    noise[i] > Math.max(plan.pairs[i], SITES.ruinous * fitted.noise[i]);
  const sites = parts
    .flatMap((part) => part.sites)
    .map((own, i) => (ruined(i) ? fitted.earlier[i]! : own));
  const residuals = sumSubjects(joined('residuals'), 2 * thetas.length);
  // The two estimates at one θ have the misfit in common, and not their noise.
  const both = Float64Array.from(
    thetas.flatMap((_, i) => [residuals[i], residuals[thetas.length + i]]),
  );
  const misfit = moments(both, 2).covariance[1] / widening(population) ** 2;
  const next = {
    ...fitted,
    sites,
    earlier: fitted.sites.map((own, i) => (ruined(i) ? undefined : own)),
    age,
    split: sites.flat().length > fitted.sites.flat().length,
    misfit: Number.isFinite(misfit) ? Math.max(0, misfit) : UNKNOWN_MISFIT,
    noise: noise.map((own, i) => (ruined(i) ? fitted.noise[i] : own)),
    measuredPairs: totalOf(plan.pairs),
    operations: joined('operations'),
  };
  if (age > SITES.levelAge || !ages) return next;
  if (age < SITES.levelAge) return restartLost(stage, hierarchy, next, plan, thetas);
  const levels = await chooseLevels(stage, hierarchy, { ...plan, sites }, noise, source(8));
  return restartLost(stage, hierarchy, { ...next, ...levels }, plan, thetas);
}

/** What a result says of the sites and particles. */
export function describeSites(
  { population, likelihood }: Hierarchy,
  { sites, multimodal }: Fitted,
  plan: ParticlePlan,
): Pick<Choice<ParticlePlan>, 'details' | 'warnings' | 'doubts'> {
  return {
    details: {
      particles: Math.round((2 * totalOf(plan.pairs)) / plan.pairs.length),
      sitesPerSubject: Number((sites.flat().length / population.subjects).toFixed(1)),
      subjectsWithSeveralModes: multimodal,
      trialsAfterCompression: totalOf(likelihood.rows(plan.level)),
    },
    warnings: [],
    doubts: likelihood.concerns?.(concatenate(sites.map(([{ centre }]) => centre))),
  };
}
