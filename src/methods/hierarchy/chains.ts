import { updateTheta } from '../../populations/normal/gibbs.js';
import { subjectMean, type Theta } from '../../populations/normal/prior.js';
import { type Factored, factored, type Structure } from '../../populations/normal/structure.js';
import { solveTransposed } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { drawWarped, logWarpedDensity } from '../../proposals/warp.js';
import { condition, emptyConditional } from '../../proposals/site.js';
import type { Evaluate } from './climb.js';
import type { SubjectProposal } from './subjects.js';

/** Chains that move in step, so that one batch on the device serves all of them. */
export interface Chains {
  thetas: Theta[];
  /** For each chain, [subjects, effects]. */
  effects: Float64Array[];
  /** [subjects, chains] */
  logLikelihoods: Float64Array;
  /** [subjects]: how much of a local move is new, up to 1. It is tuned as the chains run. */
  steps: Float64Array;
  /** [subjects]: how often jumps have been accepted of late, which sets how often they are tried. */
  jumpRates: Float64Array;
  /** The step of the move that takes θ and all effects along together. */
  jointStep: number;
}

export interface Mover {
  structure: Structure;
  proposals: SubjectProposal[];
  evaluate: Evaluate;
  random: Random;
}

/** Of the t that a local move leaves invariant. */
const DF = 8;

/** (x − mean)ᵀ matrix (x − mean), for the x that starts at x[at]. */
function quadratic(matrix: Float64Array, mean: Float64Array, x: Float64Array, at: number): number {
  const size = mean.length;
  let total = 0;
  for (let d = 0; d < size; d++) {
    const own = x[at + d] - mean[d];
    let sum = 0.5 * matrix[d * size + d] * own;
    for (let k = 0; k < d; k++) sum += matrix[d * size + k] * (x[at + k] - mean[k]);
    total += 2 * sum * own;
  }
  return total;
}

/** The next `moveEffects` takes each chain to its first point with a likelihood. */
export function unstartedChains({ subjects, effects }: Structure, thetas: Theta[]): Chains {
  return {
    thetas,
    effects: thetas.map(() => new Float64Array(subjects * effects)),
    logLikelihoods: new Float64Array(subjects * thetas.length).fill(-Infinity),
    steps: new Float64Array(subjects).fill(0.7),
    jumpRates: new Float64Array(subjects).fill(0.3),
    jointStep: 0.5,
  };
}

/**
 * One Metropolis step for every subject in every chain, given the chain's θ. A jump is a draw from
 * the subject's mixture, which moves between modes. A local move is autoregressive around the site
 * times N(μ, Σ), so it follows Σ into the neck of a funnel.
 */
export async function moveEffects(mover: Mover, chains: Chains): Promise<void> {
  const { structure, proposals, random } = mover;
  const { subjects, effects: size, prior } = structure;
  const thetas = chains.thetas.map(factored);
  const count = thetas.length;
  const points = new Float64Array(subjects * count * size);
  const logRatios = new Float64Array(subjects * count);
  const jumps = chains.jumpRates.map((rate) => +(random.uniform() < Math.min(0.75, 0.08 + rate)));
  const mean = new Float64Array(size);
  const z = new Float64Array(size);
  const conditional = emptyConditional(size);

  function local(j: number, { precision }: Factored, from: Float64Array): number {
    const { mean: centre, factor } = condition(proposals[j].site, mean, precision, conditional);
    z.fill(0);
    for (let d = 0; d < size; d++) {
      const away = from[j * size + d] - centre[d];
      for (let k = 0; k <= d; k++) z[k] += factor[d * size + k] * away;
    }
    let before = DF;
    for (let d = 0; d < size; d++) before += z[d] * z[d];
    // Now and then a short step, for a chain in a place that the site fits badly.
    const step = random.uniform() < 0.1 ? chains.steps[j] / 4 : chains.steps[j];
    const kept = Math.sqrt(1 - step * step);
    const fresh = step * Math.sqrt(before / random.chiSquared(DF + size));
    let after = DF;
    for (let d = 0; d < size; d++) after += (z[d] = kept * z[d] + fresh * random.normal()) ** 2;
    solveTransposed(factor, z);
    for (let d = 0; d < size; d++) z[d] += centre[d];
    return ((DF + size) / 2) * Math.log(after / before);
  }

  function distant(j: number, from: Float64Array): number {
    return logWarpedDensity(proposals[j], from, j * size, z) - drawWarped(proposals[j], random, z);
  }

  for (let c = 0; c < count; c++) {
    const { mu, precision } = thetas[c];
    const from = chains.effects[c];
    for (let j = 0; j < subjects; j++) {
      const at = j * count + c;
      subjectMean(prior, mu, j, mean);
      const lost = chains.logLikelihoods[at] === -Infinity;
      const logRatio = jumps[j] || lost ? distant(j, from) : local(j, thetas[c], from);
      const priorDrop =
        quadratic(precision, mean, z, 0) - quadratic(precision, mean, from, j * size);
      logRatios[at] = lost ? 0 : logRatio - priorDrop / 2;
      for (let d = 0; d < size; d++) points[at * size + d] = z[d];
    }
  }

  const values = await mover.evaluate(Int32Array.from(proposals.keys()), points);
  for (let j = 0; j < subjects; j++) {
    let accepted = 0;
    for (let c = 0, at = j * count; c < count; c++, at++) {
      const logAccept = values[at] - chains.logLikelihoods[at] + logRatios[at];
      if (!(logAccept > 0 || Math.log(random.uniform()) < logAccept)) continue;
      accepted++;
      chains.logLikelihoods[at] = values[at];
      for (let d = 0; d < size; d++) chains.effects[c][j * size + d] = points[at * size + d];
    }
    if (jumps[j]) chains.jumpRates[j] += 0.1 * (accepted / count - chains.jumpRates[j]);
    else {
      const tuned = chains.steps[j] * Math.exp(0.3 * (accepted / count - 0.35));
      chains.steps[j] = Math.max(0.01, Math.min(1, tuned));
    }
  }
}

export function moveThetas({ structure, random }: Mover, chains: Chains): void {
  chains.thetas = chains.thetas.map((theta, c) =>
    updateTheta(structure.prior, theta, chains.effects[c], random),
  );
}

/** Moves the effects at fixed θ: until every chain has started, and then `moves` times more. */
export async function settle(mover: Mover, chains: Chains, moves: number): Promise<number> {
  let tries = 0;
  for (; tries < 200 && chains.logLikelihoods.includes(-Infinity); tries++) {
    await moveEffects(mover, chains);
  }
  for (let move = 0; move < moves; move++) await moveEffects(mover, chains);
  return tries + moves;
}
