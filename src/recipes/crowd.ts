/**
 * `auto`, for many subjects who each say little. No surrogate fits θ's posterior there, but it is nearly
 * normal, so a mixture of t is fitted to the simulated likelihood. The sites serve the particles only.
 */
import { defended } from '../algorithms/adaptive-importance.js';
import { matchingStep, newtonStep, type Step } from '../algorithms/scoring.js';
import type { Recipe } from '../is2/driver.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { blend } from '../proposals/blend.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import { standardDeviations, withDf } from '../proposals/student.js';
import { ascend, drawsFrom, smoothSummands, summandsOf } from './ascent.js';
import type { HierarchyStage } from './search.js';
import { CROWD, MIXTURE, SITES } from './settings.js';
import {
  describeSites,
  finalPlan,
  type Fitted,
  forecast,
  planOf,
  refit,
  varianceOf,
} from './site-rounds.js';
import { type HierarchySteps, openHierarchy } from './steps.js';

interface State extends Step {
  /** The variance of the log weights, if the likelihood were exact. */
  misfit: number;
  fitted: Fitted;
}

export function isCrowd({ population: { subjects, start }, likelihood }: Hierarchy): boolean {
  return (
    !likelihood.guesses &&
    subjects >= start.length * Math.max(CROWD.subjectsPerCoordinate, start.length / 3)
  );
}

/** A lattice's noise falls faster than its size grows, so it is measured again near the size to be used. */
async function remeasured(stage: HierarchyStage, { fitted, normal }: State): Promise<Fitted> {
  const plan = planOf(fitted, CROWD.variance);
  const measured = await stage.run('noise', { plan, thetas: drawsFrom(stage, normal)(8) });
  const ratio = measured / varianceOf(fitted, plan);
  return { ...fitted, noise: fitted.noise.map((own) => own * (ratio || 1)) };
}

export function crowdRecipe(hierarchy: Hierarchy): Recipe<ParticlePlan, HierarchySteps, State> {
  return {
    open: async (device) => openHierarchy(hierarchy, device),

    explore: async (stage) => ({
      ...(await ascend(stage, hierarchy)),
      distance: Infinity,
      misfit: Infinity,
    }),

    async fit(stage, before) {
      const { effort } = stage.settings;
      const size = before.normal.mean.length;
      const fitted = await refit(
        stage,
        hierarchy,
        before.fitted,
        drawsFrom(stage, before.normal),
        false,
      );
      let state = { ...before, fitted };
      const { pairs, draws, newtonSteps } = CROWD[effort];
      if (fitted.age <= newtonSteps) {
        state = {
          ...state,
          ...(await newtonStep(
            smoothSummands(stage, hierarchy, fitted, pairs),
            before.normal,
            stage.ledger,
          )),
        };
      } else if (fitted.age >= SITES.splitAges[0]) {
        const plan = planOf(fitted, CROWD.scoringVariance, CROWD.mostPairs);
        const { spread, ...step } = await matchingStep(
          summandsOf(stage, hierarchy, plan),
          before.normal,
          (draws * size) / 2,
          stage.random,
          stage.ledger,
        );
        state = { fitted, ...step, misfit: Math.max(0, spread - varianceOf(fitted, plan) / 2) };
      }
      const ready = fitted.age >= CROWD[effort].age && state.distance < CROWD[effort].distance;
      return {
        state,
        progress: ready ? 'finished' : 'unready',
        ...forecast(hierarchy, fitted, planOf(fitted, CROWD.variance), state.misfit),
      };
    },

    async pilot(stage, state, time) {
      const fitted = time ? await remeasured(stage, state) : state.fitted;
      const plan = finalPlan(stage, fitted, CROWD.variance, time);
      const theta = defended(
        blend([1, withDf(state.normal, MIXTURE.df + 2 * state.normal.mean.length)]),
      );
      return {
        ...forecast(hierarchy, fitted, plan, state.misfit),
        ...describeSites(hierarchy, fitted, plan),
        proposals: { theta, plan },
        blockStep: 4,
      };
    },

    mostRounds: SITES.mostRounds,
  };
}
