import type { Block } from '../../is2/block.js';
import { logGroupPrior } from '../../populations/normal/prior.js';
import { valueLayout } from '../../populations/normal/values.js';
import { concatenate } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import type { Frozen } from './frozen.js';
import {
  CHECKED_PARTICLES,
  compressionError,
  freshEstimates,
  sharedEstimates,
} from './likelihood.js';
import type { Workbench } from './workbench.js';

/** Draws θ, and weighs each by p(θ) p̂(y | θ) / g(θ). */
export async function drawBlock(bench: Workbench, frozen: Frozen, random: Random): Promise<Block> {
  const { prior, subjects } = bench.structure;
  const { likelihood, group, narrowness } = await bench.prepare(frozen);
  const { sharedParticles, freshParticles, checkedSubjects } = frozen;
  const { thetas, logDensities } = await group.draw(frozen.drawsPerBlock, random);

  // The choice of particles depends on θ alone, so p̂ is unbiased either way.
  const shared: number[] = [];
  const fresh: number[] = [];
  thetas.forEach((theta, i) => {
    if (logDensities[i] === Infinity) return;
    (sharedParticles && narrowness(theta) <= frozen.narrowest ? shared : fresh).push(i);
  });
  const batch = shared.length
    ? likelihood.batcher.batch('shared', [likelihood.reference], sharedParticles, random)
    : undefined;
  const [fromShared, fromFresh] = await Promise.all([
    batch &&
      sharedEstimates(
        likelihood,
        batch,
        shared.map((i) => thetas[i]),
      ),
    freshEstimates(
      likelihood,
      fresh.map((i) => thetas[i]),
      freshParticles,
      random,
    ),
  ]);

  const logWeights = new Float64Array(thetas.length).fill(-Infinity);
  const logLikelihoodVariances = new Float64Array(thetas.length);
  for (const [draws, estimates] of [
    [shared, fromShared],
    [fresh, fromFresh],
  ] as const) {
    draws.forEach((i, k) => {
      logWeights[i] = logGroupPrior(prior, thetas[i]) + estimates!.logMeans[k] - logDensities[i];
      logLikelihoodVariances[i] = estimates!.variances[k];
    });
  }
  const rows = bench.rows(frozen.compression);
  const block: Block = {
    logWeights,
    logLikelihoodVariances,
    values: concatenate(thetas.map(valueLayout(prior).toValues)),
    trialEvaluations: rows * ((batch ? sharedParticles : 0) + fresh.length * freshParticles),
  };
  if (frozen.compression) {
    const checked =
      batch ?? likelihood.batcher.batch('fresh', [thetas[fresh[0] ?? 0]], freshParticles, random);
    block.approximationError = await compressionError(likelihood, checked, checkedSubjects, random);
    block.trialEvaluations += Math.round(
      (CHECKED_PARTICLES * checkedSubjects * (rows + bench.rows(null))) / subjects,
    );
  }
  return block;
}
