/** g(θ): where the draws of θ come from. */
import type { Base } from '../algorithms/annealing.js';
import { anneal, type Annealer, logBaseDensity, walk } from '../algorithms/walkers.js';
import { chartOf, type Coordinates } from '../is2/target.js';
import type { TaskContext } from '../is2/ledger.js';
import { type Component, logCover } from './labels.js';
import { drawMixture, logMixtureDensity, type Mixture } from './mixture.js';
import { antitheticPairs, drawStratified } from './stratified.js';
import { logStudentDensity, standardDeviations } from './student.js';

/**
 * Draws from a base are annealed to the surrogate. One with the annealing weight v then counts as a
 * draw from the density surrogate / v, which keeps the estimate unbiased whatever the surrogate is.
 */
export interface Annealed {
  /** One for each mode of θ. */
  bases: Base[];
  shares: Float64Array;
  stages: number;
  /** So many draws come from each annealing, some steps apart, and share its weight. */
  drawsPerRun: number;
}

/** Each part gets an equal share of independent draws, so the estimate is the average of theirs. */
export interface Averaged {
  parts: Mixture[];
}

/** A mixture that leaves a share of the draws to the prior. */
export interface Guarded extends Mixture {
  priorShare?: number;
}

export type ThetaProposal = Guarded | Annealed | Averaged;

export interface Proposed {
  thetas: Float64Array[];
  /** log g(θ); +∞ for a draw that is to have no weight. */
  logDensities: Float64Array;
}

/** Steps between the draws of one annealing. */
export const DRAW_SPACING = 6;

export const componentsOf = ({ weights, components }: Mixture): Component[] =>
  components.map((component, k) => ({
    centres: component.mean,
    scales: standardDeviations(component),
    logDensity: (theta) => Math.log(weights[k]) + logStudentDensity(component, theta),
  }));

async function drawAnnealed(
  { bases, shares, stages, drawsPerRun }: Annealed,
  count: number,
  coordinates: Coordinates,
  surrogate: Annealer,
  context: TaskContext,
): Promise<Proposed> {
  const components = bases.map((base, k): Component => ({
    ...base.skew,
    logDensity: (theta) => Math.log(shares[k]) + logBaseDensity(base, theta),
  }));
  const owners = context.random.resample(shares, Math.ceil(count / drawsPerRun));
  const draws: { theta: Float64Array; logDensity: number }[] = [];
  for (const [k, base] of bases.entries()) {
    const runs = owners.filter((owner) => owner === k).length;
    if (!runs) continue;
    const annealed = await anneal(surrogate, base, stages, runs, context);
    const later = await walk(
      surrogate,
      base,
      annealed.map(({ x }) => x),
      { places: drawsPerRun - 1, spacing: DRAW_SPACING },
      context,
    );
    [...annealed, ...later.visited].forEach(({ x, logTarget }, i) => {
      // Without borders, each base answers for the part of the posterior that it covers best.
      const cover = base.borders
        ? Math.log(shares[k])
        : logCover(coordinates.labels, components, x) - logBaseDensity(base, x);
      const { theta, logJacobian } = chartOf(coordinates).toTheta(x);
      const logDensity = logTarget - logJacobian - annealed[i % runs].logWeight + cover;
      draws.push({ theta, logDensity: Number.isFinite(logDensity) ? logDensity : Infinity });
    });
  }
  while (draws.length > count) draws.splice(context.random.integer(draws.length), 1);
  return {
    thetas: draws.map(({ theta }) => theta),
    logDensities: Float64Array.from(draws, ({ logDensity }) => logDensity),
  };
}

/** The draws need not be independent, but the mean of any f(θ) / g(θ) over them is unbiased. */
export async function drawThetas(
  proposal: ThetaProposal,
  count: number,
  coordinates: Coordinates,
  surrogate: () => Promise<Annealer>,
  context: TaskContext,
): Promise<Proposed> {
  // A θ without coordinates has one value, whose density is 1.
  if (!coordinates.start.length)
    return { thetas: Array(count).fill(coordinates.start), logDensities: new Float64Array(count) };
  if ('bases' in proposal)
    return drawAnnealed(proposal, count, coordinates, await surrogate(), context);
  if ('parts' in proposal) {
    const { parts } = proposal;
    const owners = [
      ...context.random.resample(
        parts.map(() => 1),
        count,
      ),
    ];
    const thetas = owners.map((k) => drawMixture(parts[k], context.random));
    return {
      thetas,
      logDensities: Float64Array.from(owners, (k, i) => logMixtureDensity(parts[k], thetas[i])),
    };
  }
  const { priorShare = 0 } = proposal;
  const { prior, labels } = coordinates;
  const weights = proposal.weights.map((weight) => weight * (1 - priorShare));
  const thetas = drawStratified(
    [...weights, priorShare],
    [
      ...proposal.components.map(antitheticPairs),
      (random) => [prior!.draw(random), prior!.draw(random)],
    ],
    count,
    context.random,
  );
  const components = componentsOf({ ...proposal, weights });
  const logOthers = priorShare
    ? (theta: Float64Array): number => Math.log(priorShare) + prior!.logDensity(theta)
    : undefined;
  return {
    thetas,
    logDensities: Float64Array.from(thetas, (theta) =>
      logCover(labels, components, theta, logOthers?.(theta)),
    ),
  };
}
