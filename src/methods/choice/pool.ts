/** The draws of all rounds of an adaptation, weighted as if from one mixture of their proposals. */
import type { ChoiceTheta } from '../../likelihoods/choice/problem.js';
import { effectiveSize, logSumExp, normalise } from '../../numerics/log-sum.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import type { Estimates } from './batches.js';
import type { Session } from './search.js';
import { type Draw, drawThetas, logProposal, type ThetaProposal, totals } from './theta.js';

export interface Round {
  proposal: ThetaProposal;
  count: number;
  /** Those inside the prior's support. */
  draws: Draw[];
  logTargets: Float64Array;
  /** The effective size as a share of `count`. */
  efficiency: number;
}

export async function drawRound(
  { problem }: Pick<Session, 'problem'>,
  proposal: ThetaProposal,
  count: number,
  key: StreamKey,
  estimate: (thetas: ChoiceTheta[]) => Promise<Estimates>,
): Promise<Round> {
  const all = drawThetas(problem, proposal, count, new Random([...key, 'theta']));
  const draws = all.filter(({ logPrior }) => logPrior > -Infinity);
  const { logTargets } = await totals(problem, draws, estimate);
  const weights = normalise(
    logTargets.map((logTarget, n) => logTarget - logProposal(proposal, draws[n])),
  );
  return { proposal, count, draws, logTargets, efficiency: effectiveSize(weights) / count };
}

export function pool(rounds: Round[]): { draws: Draw[]; logWeights: Float64Array } {
  const logDensity = (draw: Draw): number =>
    logSumExp(rounds.map(({ proposal, count }) => Math.log(count) + logProposal(proposal, draw)));
  return {
    draws: rounds.flatMap(({ draws }) => draws),
    logWeights: Float64Array.from(
      rounds.flatMap(({ draws, logTargets }) =>
        draws.map((draw, n) => logTargets[n] - logDensity(draw)),
      ),
    ),
  };
}
