/**
 * `auto`, where nothing varies between subjects, so that the likelihood is exact. θ is drawn
 * from a t at each of its modes, refitted if that leaves the weights uneven.
 */
import { type Adapting, defended, startAdapting } from '../algorithms/adaptive-importance.js';
import type { Forecast, Recipe } from '../is2/driver.js';
import { effectiveSize, normalise } from '../numerics/log-sum.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { blend } from '../proposals/blend.js';
import type { Mixture } from '../proposals/mixture.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import { hierarchyKernels } from '../proposals/sites/kernels.js';
import { hierarchyTarget } from '../proposals/sites/target.js';
import { withDf } from '../proposals/student.js';
import { mixtureRound, weighDraws } from './mixture.js';
import { modeShares, pooledModes } from './search.js';
import { MIXTURE, PARTICLES } from './settings.js';
import { type HierarchySteps, hierarchySteps } from './steps.js';

interface State extends Forecast {
  laplace: Mixture;
  /** Missing while Laplace's approximation is good enough. */
  adapting?: Adapting;
}

const TRIAL_DRAWS = 256;

/** No unit has sites or particles. */
export function exactPlan({ population: { subjects, classes } }: Hierarchy): ParticlePlan {
  const units = subjects * classes;
  return {
    sites: Array(units).fill([]),
    pairs: new Int32Array(units),
    mix: PARTICLES.mix,
    level: 0,
  };
}

export function exactRecipe(hierarchy: Hierarchy): Recipe<ParticlePlan, HierarchySteps, State> {
  const plan = exactPlan(hierarchy);
  return {
    async open(device) {
      const kernels = hierarchyKernels(hierarchy, device);
      return { target: hierarchyTarget(kernels), steps: hierarchySteps(kernels) };
    },

    async explore(stage) {
      const modes = await pooledModes(stage, hierarchy);
      const laplace = {
        weights: modeShares(modes.map(({ logMass }) => logMass)),
        components: modes.map(({ normal }) => withDf(normal, MIXTURE.df + normal.mean.length)),
      };
      const before = { ...stage.ledger };
      const { logWeights } = await weighDraws(
        stage,
        { theta: defended(laplace), plan },
        TRIAL_DRAWS,
      );
      const efficiency = effectiveSize(normalise(logWeights)) / TRIAL_DRAWS || 1 / TRIAL_DRAWS;
      const perDraw = (key: keyof Forecast['cost']): number =>
        (stage.ledger[key] - before[key]) / TRIAL_DRAWS;
      return {
        laplace,
        adapting: efficiency < MIXTURE.goodEnough ? startAdapting(laplace) : undefined,
        secondMoment: 1 / efficiency,
        cost: { operations: perDraw('operations'), trialEvaluations: perDraw('trialEvaluations') },
      };
    },

    async fit(stage, state) {
      if (!state.adapting) return { ...state, state, progress: 'finished' };
      const round = await mixtureRound(stage, plan, state.adapting);
      return {
        ...round,
        state: { ...state, adapting: round.state, secondMoment: round.secondMoment },
      };
    },

    async pilot(_, { laplace, adapting, secondMoment, cost }) {
      const theta = defended(
        adapting
          ? blend([1 - MIXTURE.firstShare, adapting.mixture], [MIXTURE.firstShare, laplace])
          : laplace,
      );
      const details = { modes: laplace.weights.length, thetaComponents: theta.weights.length };
      return {
        proposals: { theta, plan },
        secondMoment,
        cost,
        blockStep: 4,
        details,
        warnings: [],
      };
    },

    mostRounds: MIXTURE.mostRounds,
  };
}
