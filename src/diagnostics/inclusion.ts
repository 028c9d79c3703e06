/** What a set of models says about an effect, and which of them need a smaller error. */

import { logMeanExp, normalise } from '../numerics/log-sum.js';
import type { Uncertain } from './comparison.js';
import type { LogEstimate } from './evidence.js';

export interface InclusionFactor extends Uncertain {
  /** [models]: each one's share of the evidence on its own side. */
  shares: number[];
}

/**
 * With equal prior odds, posterior odds over prior odds is the mean evidence of the models with the
 * effect over that of the rest. ∂ log BF / ∂ log Z_k is ± model k's share of its side.
 *
 * @returns Nothing if one side is empty.
 */
export function logInclusionFactor(
  estimates: LogEstimate[],
  within: boolean[],
): InclusionFactor | undefined {
  const shares = estimates.map(() => 0);
  const [inside, outside] = [true, false].map((side) => {
    const models = [...estimates.keys()].filter((k) => within[k] === side);
    const logs = models.map((k) => estimates[k].logMarginalLikelihood);
    normalise(logs).forEach((share, i) => (shares[models[i]] = share));
    return models.length ? logMeanExp(logs) : undefined;
  });
  if (inside === undefined || outside === undefined) return undefined;
  const variance = shares.reduce(
    (sum, share, k) => sum + (share * estimates[k].standardError) ** 2,
    0,
  );
  return { value: inside - outside, standardError: Math.sqrt(variance), shares };
}

/** A Bayes factor beyond a thousand decides the matter, whatever its last digits are. */
const DECISIVE = Math.log(1000);
const ERRORS = 3;

/**
 * The standard error that each model should have; infinite where any will do.
 *
 * The best model gets the target, as do contenders whose order is in doubt. Beyond that, a model
 * with the share p of a sum gets target / √p, which gives the sum's log an error of the target. The
 * sums are the whole space's evidence, and both sides of each effect that is not yet decided.
 *
 * @param effects For each, which models have it.
 */
export function wantedErrors(
  estimates: LogEstimate[],
  effects: boolean[][],
  target: number,
): number[] {
  const logs = estimates.map(({ logMarginalLikelihood }) => logMarginalLikelihood);
  const wanted = Array.from(normalise(logs), (probability) => target / Math.sqrt(probability));
  for (const within of effects) {
    const factor = logInclusionFactor(estimates, within);
    if (!factor || Math.abs(factor.value) > DECISIVE + ERRORS * factor.standardError) continue;
    factor.shares.forEach(
      (share, k) => (wanted[k] = Math.min(wanted[k], target / Math.sqrt(share))),
    );
  }
  const ranking = [...logs.keys()].sort((a, b) => logs[b] - logs[a]);
  const within = (gap: number, above: number, below: number): boolean =>
    logs[above] - logs[below] <
    gap + ERRORS * Math.hypot(estimates[above].standardError, estimates[below].standardError);
  wanted[ranking[0]] = target;
  ranking.slice(1).forEach((k, i) => {
    if (within(DECISIVE, ranking[0], k) && within(0, ranking[i], k))
      wanted[k] = wanted[ranking[i]] = target;
  });
  return wanted;
}
