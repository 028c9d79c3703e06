import { logGroupPrior, type Theta } from '../../populations/normal/prior.js';
import { effectiveSize, logMeanExp, normalise } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { spread } from '../../numerics/select.js';
import type { Proposed } from '../../proposals/group.js';
import type { Proposals } from './frozen.js';

import { freshEstimates, groupEstimates, sharedEstimates } from './likelihood.js';
import type { Workbench } from './workbench.js';

/** What the sizes of a block are chosen from. Variances are those of one particle a subject. */
export interface Pilot {
  /** E w² / (E w)² of the weights, were the likelihood exact. */
  secondMoment: number;
  /** At posterior draws of θ: the narrowness, and Var(log p̂) from shared particles. */
  posterior: { narrowness: Float64Array; variances: Float64Array };
  /** The narrowness of the proposal's draws. */
  proposed: Float64Array;
  /** The noise that all draws of a block have in common. */
  commonVariance: number;
  /** Var(log p̂) from fresh particles, at the narrower posterior draws. */
  freshVariance: number;
  trialEvaluations: number;
}

export interface PilotInput {
  proposals: Proposals;
  heldOut: Theta[];
  /** As many draws from the density that the proposal evaluates. Without them it draws its own. */
  proposed?: Theta[];
}

const SHARED = 256;
const FRESH = 32;
const REPLICATES = 4;

/** Meng and Wong's optimal bridge, from log weights at equally many posterior and proposal draws. */
function bridge(posterior: Float64Array, proposed: Float64Array): number {
  let estimate = logMeanExp(proposed);
  for (let step = 0; step < 20 && Number.isFinite(estimate); step++) {
    const mean = (logWeights: Float64Array, sign: number): number =>
      logWeights.reduce((sum, value) => sum + 1 / (1 + Math.exp(sign * (value - estimate))), 1e-9) /
      logWeights.length;
    estimate += Math.log(mean(proposed, -1) / mean(posterior, 1));
  }
  return estimate;
}

/** Weights at posterior draws have a very heavy tail, so the largest hundredth are held down. */
function trimmedLogMean(logWeights: Float64Array): number {
  const cap = logWeights.toSorted()[Math.floor(0.99 * logWeights.length)];
  return logMeanExp(logWeights.map((value) => Math.min(value, cap)));
}

/** Tries the proposals on posterior draws that they were not fitted to. No draw of it counts. */
export async function runPilot(
  bench: Workbench,
  { proposals, heldOut, proposed: drawn }: PilotInput,
  random: Random,
): Promise<Pilot> {
  const { prior, subjects } = bench.structure;
  const { likelihood, group, narrowness } = await bench.prepare(proposals);
  const { reference, batcher } = likelihood;
  const count = heldOut.length;
  const sets: Proposed[] = [
    await group.evaluate(heldOut),
    await (drawn ? group.evaluate(drawn) : group.draw(count, random)),
  ];
  const thetas = sets.flatMap((set) => set.thetas);
  const batch = batcher.batch('shared', [reference], SHARED, random);
  const shared = await sharedEstimates(likelihood, batch, thetas);
  // Lattice points are not independent, so their noise shows only between replicates.
  const replicates = batcher.batch('shared', Array(REPLICATES).fill(reference), SHARED, random);
  const { logMeans } = await groupEstimates(likelihood, replicates);
  let commonVariance = 0;
  for (let j = 0; j < subjects; j++) {
    const own = logMeans.filter((_, group) => group % subjects === j);
    const mean = logMeanExp(own);
    for (const value of own)
      commonVariance += (Math.expm1(value - mean) ** 2 || 0) / (REPLICATES - 1);
  }

  const widths = Float64Array.from(thetas, narrowness);
  const order = [...heldOut.keys()].sort((a, b) => widths[a] - widths[b]);
  const narrow = spread(order.slice(count / 2), subjects > 200 ? 4 : 16).map((i) => thetas[i]);
  const fresh = await freshEstimates(likelihood, narrow, FRESH, random);
  const freshVariance =
    (fresh.variances.reduce((sum, value) => sum + value) / narrow.length) * FRESH;

  // Where shared particles fail and fresh ones do not, their noise would be blamed on the proposal.
  const noisy = [...thetas.keys()].filter((i) => shared.variances[i] > 1 + freshVariance / FRESH);
  const mended = await freshEstimates(
    likelihood,
    noisy.map((i) => thetas[i]),
    FRESH,
    random,
  );
  noisy.forEach((i, k) => (shared.logMeans[i] = mended.logMeans[k]));
  const [posterior, proposed] = sets.map(({ logDensities }, set) =>
    logDensities.map((logDensity, i) => {
      const at = set * count + i;
      return logGroupPrior(prior, thetas[at]) + shared.logMeans[at] - logDensity;
    }),
  );
  // Chains that fell short of the posterior would hide what the given draws show.
  const forward = drawn ? count / effectiveSize(normalise(proposed)) : 0;
  return {
    secondMoment: Math.max(
      1.05,
      forward || 0,
      Math.exp(trimmedLogMean(posterior) - bridge(posterior, proposed)) || 1e3,
    ),
    posterior: {
      narrowness: widths.slice(0, count),
      variances: shared.variances.slice(0, count).map(
        // The estimate of a variance falls short once few particles carry a subject's weight.
        (variance) => SHARED * variance * (1 + (20 * variance) / subjects),
      ),
    },
    proposed: widths.slice(count),
    commonVariance: commonVariance * SHARED,
    freshVariance,
    trialEvaluations:
      bench.rows(proposals.compression) *
      (SHARED * (1 + REPLICATES) + (narrow.length + noisy.length) * FRESH),
  };
}
