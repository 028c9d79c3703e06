/** Proposals for θ, and the block of weighted draws that either method makes from one. */
import type { Block } from '../../is2/block.js';
import { drawChoicePrior } from '../../likelihoods/choice/prior.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import { toValues } from '../../likelihoods/choice/values.js';
import { logAddExp } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { logMixtureDensity, type Mixture } from '../../proposals/mixture.js';
import { antitheticPairs, drawStratified } from '../../proposals/stratified.js';
import type { Estimates } from './batches.js';
import { locate, type Located, toCoordinates } from './coordinates.js';

/** In the coordinates of θ. */
export interface ThetaProposal {
  mixture: Mixture;
  /** The share of draws from the prior itself, which bounds the weights. */
  priorShare: number;
}

export interface Draw extends Located {
  x: Float64Array;
}

export function logProposal({ mixture, priorShare }: ThetaProposal, { x, logPrior }: Draw): number {
  return logAddExp(
    Math.log1p(-priorShare) + logMixtureDensity(mixture, x),
    Math.log(priorShare) + logPrior,
  );
}

export function drawThetas(
  problem: ChoiceProblem,
  proposal: ThetaProposal,
  count: number,
  random: Random,
): Draw[] {
  const { mixture, priorShare } = proposal;
  const fromPrior = (): Float64Array => toCoordinates(problem, drawChoicePrior(problem, random));
  return drawStratified(
    [priorShare, ...mixture.weights.map((weight) => weight * (1 - priorShare))],
    [() => [fromPrior(), fromPrior()], ...mixture.components.map(antitheticPairs)],
    count,
    random,
  ).map((x) => ({ x, ...locate(problem, x) }));
}

export interface Totals {
  /** [draws]: log p(θ) + log p̂(y | θ), in coordinates. */
  logTargets: Float64Array;
  /** [draws]: the variance of log p̂(y | θ). */
  variances: Float64Array;
  trialEvaluations: number;
}

/** Sums over subjects. A draw outside the prior's support costs nothing. */
export async function totals(
  problem: ChoiceProblem,
  draws: Located[],
  estimate: (thetas: ChoiceTheta[]) => Promise<Estimates>,
): Promise<Totals> {
  const subjects = subjectCount(problem);
  const inside = draws.flatMap(({ logPrior }, i) => (logPrior > -Infinity ? i : []));
  const estimates = await estimate(inside.map((i) => draws[i].theta));
  const logTargets = Float64Array.from(draws, ({ logPrior }) => logPrior);
  const variances = new Float64Array(draws.length);
  inside.forEach((i, row) => {
    for (let group = row * subjects; group < (row + 1) * subjects; group++) {
      logTargets[i] += estimates.logMeans[group];
      variances[i] += estimates.variances[group];
      if (!Number.isNaN(logTargets[i])) continue;
      const values = toValues(problem, draws[i].theta).join(', ');
      throw new Error(
        `The likelihood of subject number ${(group % subjects) + 1} is NaN at θ = (${values}).`,
      );
    }
  });
  return { logTargets, variances, trialEvaluations: estimates.trialEvaluations };
}

export async function weighBlock(
  problem: ChoiceProblem,
  proposal: ThetaProposal,
  draws: Draw[],
  estimate: (thetas: ChoiceTheta[]) => Promise<Estimates>,
): Promise<Block> {
  const { logTargets, variances, trialEvaluations } = await totals(problem, draws, estimate);
  return {
    logWeights: logTargets.map((logTarget, i) =>
      logTarget > -Infinity ? logTarget - logProposal(proposal, draws[i]) : logTarget,
    ),
    logLikelihoodVariances: variances,
    values: Float64Array.from(draws.flatMap(({ theta }) => [...toValues(problem, theta)])),
    trialEvaluations,
  };
}
