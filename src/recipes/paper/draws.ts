/** Section 3 and appendix C.2 of the paper: all proposals are fitted to posterior draws. */
import type { Draw } from '../../algorithms/metropolis.js';
import { InputError } from '../../errors.js';
import type { Choice, Forecast, Recipe, Stage } from '../../is2/driver.js';
import type { PosteriorDraws } from '../../is2/method.js';
import type { CommonSteps, Proposals } from '../../is2/tasks.js';
import { concatenate, fromCholesky, moments } from '../../numerics/linear.js';
import { rowsOf, spread } from '../../numerics/select.js';
import type { Hierarchy } from '../../populations/hierarchy.js';
import { fitMixtureByBic } from '../../proposals/bic.js';
import { blend } from '../../proposals/blend.js';
import type { Mixture } from '../../proposals/mixture.js';
import {
  type Conditionals,
  fitConditionals,
  shrink,
} from '../../proposals/published/conditional.js';
import type { PublishedPlan } from '../../proposals/published/estimate.js';
import type { ParticlePlan } from '../../proposals/sites/estimate.js';
import { student } from '../../proposals/student.js';
import { advanceChains, type Chains, defaultStages, startChains } from '../chains.js';
import { costPerDraw, weighDraws } from '../mixture.js';
import { FROM_DRAWS } from './settings.js';

type DrawsStage = Stage<CommonSteps<ParticlePlan>>;

interface State {
  /** The draws of θ, by chain. */
  thetas: Float64Array[][];
  /** Some of them with their effects, if any have those. */
  joint: Draw[];
  /** Missing where the draws were given. */
  chains?: Chains;
}

/** The sampler's draws come in at most so many rounds, of at least so many sweeps. */
const ROUNDS = { most: 10, leastSweeps: 100 };

function givenDraws({ population }: Hierarchy, { values, chains, effects }: PosteriorDraws): State {
  const state: State = { thetas: [], joint: [] };
  rowsOf(values, chains.length).forEach((row, i) => {
    const theta = population.fromValues(row);
    if (!theta.every(Number.isFinite)) return;
    (state.thetas[chains[i]] ??= []).push(theta);
    if (effects) state.joint.push({ theta, effects: effects[i] });
  });
  return {
    thetas: state.thetas.filter(Boolean),
    joint: spread(state.joint, FROM_DRAWS.jointDraws),
  };
}

/** Normals whose number is chosen by BIC, and last a defensive t. */
function fitTheta({ random, ledger }: DrawsStage, thetas: Float64Array[]): Mixture {
  const { leastChain, defensive } = FROM_DRAWS;
  if (thetas.length < leastChain) {
    throw new InputError(
      `A proposal needs at least ${leastChain} draws, but would have ${thetas.length}. ` +
        'Give more with --posterior or --sampler-draws, or use --chains pool.',
    );
  }
  const [points, size] = [concatenate(thetas), thetas[0].length];
  const fitted = fitMixtureByBic(points, size, { shrinkage: size, rescues: ledger }, random);
  const components = fitted.components.map(({ mean, lower }, k) => {
    const covariance = shrink(fromCholesky(lower, size), size, fitted.weights[k] * thetas.length);
    return student(mean, covariance, Infinity, ledger);
  });
  const { mean, covariance } = moments(points, size);
  const wide = student(mean, shrink(covariance, size, thetas.length), defensive.df, ledger);
  return blend([1 - defensive.share, { ...fitted, components }], [defensive.share, wide]);
}

/** Draws of θ alone get their effects from the particles of `auto`. */
async function fitEffects(
  stage: DrawsStage,
  { population, likelihood }: Hierarchy,
  start: Proposals<ParticlePlan>,
  { thetas: all, joint }: State,
): Promise<Conditionals> {
  const thetas = joint.length
    ? joint.map(({ theta }) => theta)
    : spread(all.flat(), FROM_DRAWS.jointDraws);
  const drawn = joint.length
    ? joint.map(({ effects }) => effects)
    : await Promise.all(
        Array.from({ length: Math.ceil(thetas.length / 64) }, (_, i) =>
          stage.run('effects', { frozen: start, thetas: thetas.slice(64 * i, 64 * (i + 1)) }),
        ),
      );
  const ws = drawn.flat().map((effects) => likelihood.fromEffects?.(effects) ?? effects);
  return fitConditionals(population, thetas, ws, stage.ledger);
}

async function pilot(
  stage: DrawsStage,
  hierarchy: Hierarchy,
  start: Proposals<ParticlePlan>,
  state: State,
  time: boolean,
): Promise<Choice<ParticlePlan>> {
  const { settings, ledger } = stage;
  const { firstParticles, mostParticles, pilotDraws, pilotQuantile, priorShare } = FROM_DRAWS;
  const groups = settings.chains === 'average' ? state.thetas : [state.thetas.flat()];
  const theta = { parts: groups.map((thetas) => fitTheta(stage, thetas)) };
  const proposal =
    settings.proposal === 'student' || !hierarchy.population.varying
      ? 'student'
      : await fitEffects(stage, hierarchy, start, state);
  const planOf = (particles: number): PublishedPlan => ({
    ...start.plan,
    level: 0,
    published: { proposal, priorShare, particles },
  });

  // N rises until Var(log p̂) is at most 1. A count that is fixed needs only its cost measured.
  const chooses = time && !settings.particles;
  let particles = settings.particles ?? firstParticles;
  let variance: number;
  let cost: Forecast['cost'];
  for (;;) {
    const before = { ...ledger };
    const frozen = { theta, plan: planOf(particles) };
    const parts = await Promise.all(
      Array.from({ length: chooses ? pilotDraws / 2 : 1 }, () =>
        stage.run('weigh', { frozen, count: 2 }),
      ),
    );
    const variances = concatenate(parts.map((part) => part.variances)).sort();
    variance = chooses ? variances[Math.floor(pilotQuantile * variances.length)] : 0;
    cost = costPerDraw(ledger, variances.length, before);
    if (variance <= 1 || particles === mostParticles) break;
    particles = Math.min(mostParticles, 50 * Math.ceil((1.2 * particles * variance) / 50));
  }
  const noisy =
    `The variance of the estimated log likelihood is still ${variance.toFixed(1)} with ` +
    `${particles} particles, and should be at most 1. Set --particles, or use --method auto.`;
  const fewest = Math.min(...groups.map(({ length }) => length));
  const enough = FROM_DRAWS.drawsPerCoordinate * hierarchy.population.start.length;
  const narrow =
    `The proposal rests on ${fewest} posterior draws, and may miss part of the posterior. Give at ` +
    `least ${enough} with --posterior or --sampler-draws, or use --method auto.`;
  return {
    proposals: { theta, plan: planOf(particles) },
    // Only the size of a block depends on it, so it is not worth measuring.
    secondMoment: 2,
    cost,
    blockStep: theta.parts.length,
    details: {
      particles,
      effectsProposal: settings.proposal ?? 'conditional',
      normalComponents: Math.max(...theta.parts.map(({ weights }) => weights.length - 1)),
      averagedEstimates: theta.parts.length,
    },
    warnings: variance > 1 ? [noisy] : [],
    doubts: fewest < enough ? [narrow] : [],
  };
}

export function drawsRecipe(
  hierarchy: Hierarchy,
  start: Proposals<ParticlePlan>,
): Omit<Recipe<ParticlePlan, Record<never, never>, State>, 'open'> {
  return {
    async explore(stage) {
      const { posterior } = stage.settings;
      if (posterior) return givenDraws(hierarchy, posterior);
      // These serve if time runs out before the sampler has any draws.
      const { thetas, logWeights } = await weighDraws(stage, start, 64);
      return {
        thetas: [thetas.filter((_, i) => logWeights[i] > -Infinity)],
        joint: [],
        chains: await startChains(stage, start, defaultStages(0).chains),
      };
    },

    /** The first round is the burn-in, and the second the sampler's adaptation. */
    async fit(stage, state, round) {
      const unmeasured = { secondMoment: 1, cost: { operations: 0, trialEvaluations: 0 } };
      if (!state.chains) return { ...unmeasured, state, progress: 'finished' };
      const stages = defaultStages(stage.settings.samplerDraws ?? FROM_DRAWS.samplerDraws);
      const { burnIn, adaptation, sampling, particles } = stages;
      const length = Math.max(ROUNDS.leastSweeps, Math.ceil(sampling / ROUNDS.most));
      const left = sampling - (round - 3) * length;
      const count = [burnIn, adaptation][round - 1] ?? Math.min(length, left);
      const sweeps = { count, particles, tune: round === 2 };
      const { chains, draws } = await advanceChains(stage, start, state.chains, sweeps);
      if (round < 3) return { ...unmeasured, state: { ...state, chains }, progress: 'unready' };
      const kept = spread(draws.flat(), Math.ceil((FROM_DRAWS.jointDraws * count) / sampling));
      const thetas = draws.map((own, i) => [
        ...(round > 3 ? state.thetas[i] : []),
        ...own.map(({ theta }) => theta),
      ]);
      return {
        ...unmeasured,
        state: { chains, thetas, joint: [...state.joint, ...kept] },
        progress: left > count ? 'unready' : 'finished',
      };
    },

    pilot: (stage, state, time) => pilot(stage, hierarchy, start, state, time),
    mostRounds: 2 + ROUNDS.most,
  };
}
