import {
  conditionalMean,
  drawPriorScale,
  precisionOf,
  scatter,
} from '../../populations/normal/gibbs.js';
import type { Theta } from '../../populations/normal/prior.js';
import { concatenate } from '../../numerics/linear.js';
import { type Chains, moveEffects, type Mover, moveThetas, settle } from './chains.js';
import { interweave } from './interweave.js';

/** What the proposals are fitted to. Rows go by sweep, then by chain. */
export interface ChainDraws {
  /** [draws, coefficients] */
  mus: Float64Array;
  /** [draws, effects, effects] */
  covariances: Float64Array;
  /** [draws, effects]: the effects averaged over the subjects. */
  meanEffects: Float64Array;
  /** Fewer draws of the rest. [kept, coefficients] and [kept, pairs]: conjugate components. */
  conjugateMeans: Float64Array;
  conjugateScales: Float64Array;
  /** For each subject, [kept, effects] and [kept]. */
  subjects: { effects: Float64Array; logLikelihoods: Float64Array }[];
}

export interface Schedule {
  /** Moves of the effects before θ moves at all, and then whole sweeps that are thrown away. */
  settle: number;
  burn: number;
  sweeps: number;
  /** Every so many sweeps, θ and the effects also move together. */
  interweave: number;
  /** Every so many sweeps θ is kept, and every so many of those the effects too. */
  thin: number;
  thinEffects: number;
  /** Another sampler's draws: before each sweep the chains take the next of these. */
  given?: { theta: Theta; effects?: Float64Array }[];
}

/** Gibbs sweeps for θ and Metropolis moves for the effects. Also counts the moves. */
export async function runChains(
  mover: Mover,
  chains: Chains,
  schedule: Schedule,
): Promise<{ draws: ChainDraws; moves: number }> {
  const { prior, subjects, pairs, effects: size } = mover.structure;
  const { burn, sweeps, thin, thinEffects, given } = schedule;
  const count = chains.thetas.length;
  const kept = Math.ceil(sweeps / (thin * thinEffects)) * count;
  const thetas: Theta[] = [];
  const meanEffects: Float64Array[] = [];
  const conjugateMeans: Float64Array[] = [];
  const conjugateScales = new Float64Array(kept * pairs.length);
  const bySubject = Array.from({ length: subjects }, () => ({
    effects: new Float64Array(kept * size),
    logLikelihoods: new Float64Array(kept),
  }));

  function keepEffects(c: number): void {
    const at = conjugateMeans.length;
    const effects = chains.effects[c];
    const precision = precisionOf(chains.thetas[c].covariance, size);
    const { mean } = conditionalMean(prior, precision, effects);
    const scale = scatter(prior, mean, effects);
    const diagonal = drawPriorScale(prior, precision, mover.random);
    conjugateMeans.push(mean);
    pairs.forEach(([d, k], i) => {
      conjugateScales[at * pairs.length + i] = scale[d * size + k] + (d === k ? diagonal[d] : 0);
    });
    bySubject.forEach((subject, j) => {
      for (let d = 0; d < size; d++) subject.effects[at * size + d] = effects[j * size + d];
      subject.logLikelihoods[at] = chains.logLikelihoods[j * count + c];
    });
  }

  async function takeGiven(sweep: number): Promise<number> {
    const next = chains.thetas.map((_, c) => given![(sweep * count + c) % given!.length]);
    chains.thetas = next.map(({ theta }) => theta);
    if (!next[0].effects) return settle(mover, chains, 3);
    chains.effects = next.map(({ effects }) => effects!.slice());
    const points = bySubject.flatMap((_, j) =>
      chains.effects.map((effects) => effects.subarray(j * size, (j + 1) * size)),
    );
    const everyone = Int32Array.from(bySubject.keys());
    chains.logLikelihoods = await mover.evaluate(everyone, concatenate(points));
    return 1 + (await settle(mover, chains, 0));
  }

  let moves = await settle(mover, chains, schedule.settle);
  for (let sweep = -burn; sweep < sweeps; sweep++, moves++) {
    if (given) moves += await takeGiven(sweep + burn);
    await moveEffects(mover, chains);
    moveThetas(mover, chains);
    if (sweep % schedule.interweave === 0) {
      await interweave(mover, chains);
      moves++;
    }
    if (sweep < 0 || sweep % thin) continue;
    thetas.push(...chains.thetas);
    chains.effects.forEach((effects, c) => {
      const mean = new Float64Array(size);
      for (let j = 0; j < subjects; j++) {
        for (let d = 0; d < size; d++) mean[d] += effects[j * size + d] / subjects;
      }
      meanEffects.push(mean);
      if (sweep % (thin * thinEffects) === 0) keepEffects(c);
    });
  }
  const draws = {
    mus: concatenate(thetas.map(({ mu }) => mu)),
    covariances: concatenate(thetas.map(({ covariance }) => covariance)),
    meanEffects: concatenate(meanEffects),
    conjugateMeans: concatenate(conjugateMeans),
    conjugateScales,
    subjects: bySubject,
  };
  return { draws, moves };
}

export function thetasOf(
  { mus, covariances }: Pick<ChainDraws, 'mus' | 'covariances'>,
  size: number,
): Theta[] {
  const draws = covariances.length / size ** 2;
  const count = mus.length / draws;
  return Array.from({ length: draws }, (_, i) => ({
    mu: mus.subarray(i * count, (i + 1) * count),
    covariance: covariances.subarray(i * size ** 2, (i + 1) * size ** 2),
  }));
}
