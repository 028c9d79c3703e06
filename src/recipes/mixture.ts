/** Rounds of adaptive importance sampling on the true posterior, for any recipe that fits a mixture to θ. */
import {
  type Adapting,
  adaptMixture,
  defended,
  drawsPerRound,
  hasArrived,
  TAIL_DF,
} from '../algorithms/adaptive-importance.js';
import type { Forecast, Round, Stage } from '../is2/driver.js';
import type { CommonSteps, Proposals, Weighed } from '../is2/tasks.js';
import { concatenate } from '../numerics/linear.js';
import { fitMixtureByBic } from '../proposals/bic.js';
import type { Mixture } from '../proposals/mixture.js';

const DRAWS_A_TASK = 64;

/** Draws and weighs θ on all threads. No such draw counts towards the estimate. */
export async function weighDraws<Plan>(
  stage: Pick<Stage<CommonSteps<Plan>>, 'run'>,
  frozen: Proposals<Plan>,
  count: number,
): Promise<Weighed> {
  const parts = await Promise.all(
    Array.from({ length: Math.ceil(count / DRAWS_A_TASK) }, () =>
      stage.run('weigh', { frozen, count: DRAWS_A_TASK }),
    ),
  );
  const joined = (field: Exclude<keyof Weighed, 'thetas' | 'separate'>): Float64Array =>
    concatenate(parts.map((part) => part[field]));
  return {
    thetas: parts.flatMap(({ thetas }) => thetas),
    logWeights: joined('logWeights'),
    logTargets: joined('logTargets'),
    variances: joined('variances'),
  };
}

/** For a stage that has done nothing but so many draws, since its ledger was as `before`. */
export const costPerDraw = (
  now: Forecast['cost'],
  draws: number,
  before = { operations: 0, trialEvaluations: 0 },
): Forecast['cost'] => ({
  operations: (now.operations - before.operations) / draws,
  trialEvaluations: (now.trialEvaluations - before.trialEvaluations) / draws,
});

/** A mixture fitted to draws, if there are any to speak of. */
export function mixtureOf(
  { random, ledger }: Pick<Stage<never>, 'random' | 'ledger'>,
  thetas: Float64Array[],
): Mixture | undefined {
  if (thetas.length < 2) return undefined;
  return fitMixtureByBic(
    concatenate(thetas),
    thetas[0].length,
    { df: TAIL_DF, rescues: ledger },
    random,
  );
}

export async function mixtureRound<Plan>(
  stage: Stage<CommonSteps<Plan>>,
  plan: Plan,
  before: Adapting,
  leastDraws = 0,
): Promise<Round<Adapting>> {
  const spent = { ...stage.ledger };
  const size = before.mixture.components[0].mean.length;
  const { thetas, logWeights } = await weighDraws(
    stage,
    { theta: defended(before.mixture), plan },
    Math.max(drawsPerRound(size), leastDraws),
  );
  const state = adaptMixture(before, thetas, logWeights, stage.random, stage.ledger);
  return {
    state,
    progress: hasArrived(state, stage.settings.effort === 'light' ? 1 : 3) ? 'finished' : 'unready',
    secondMoment: 1 / (state.efficiencies.at(-1) ?? 0.01),
    cost: costPerDraw(stage.ledger, thetas.length, spent),
  };
}
