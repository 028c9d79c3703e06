/** What a thread does for a Markov chain, on the proposals of any recipe. */
import {
  type Chain,
  type Draw,
  type HeldEstimator,
  type Move,
  sweep,
} from '../algorithms/metropolis.js';
import { logBaseDensity, walk } from '../algorithms/walkers.js';
import { Random } from '../numerics/random.js';
import { drawThetas, type ThetaProposal } from '../proposals/theta.js';
import type { TaskContext } from './ledger.js';
import { chartOf, type Target } from './target.js';

export interface Sweeps<Plan> {
  frozen: { theta: ThetaProposal; plan: Plan };
  /** The chain's first θ, which says what mode it walks in. */
  origin: Float64Array;
  chain: Chain;
  count: number;
  particles: number;
  tune: boolean;
}

export interface Swept {
  chain: Chain;
  draws: Draw[];
}

/** Hamiltonian steps in a move of full length. Where annealing needs more stages, a move takes as many. */
const LEAST_STEPS = 12;

/** Any estimator is a function of the seed of its random numbers. */
function heldBySeed<Plan>(target: Target<Plan>, plan: Plan): HeldEstimator {
  return {
    subjects: 1,
    width: 2,
    async estimate(theta, uniforms, { ledger }) {
      const random = new Random([...uniforms]);
      const { logTargets } = await target.estimate(plan, [theta], { random, ledger });
      return { logPrior: 0, logLikelihoods: logTargets, effects: new Float64Array() };
    },
  };
}

/** A walk on the surrogate where there is one, and otherwise an independent draw. */
function moveOf<Plan>(
  target: Target<Plan>,
  { frozen: { theta: proposal, plan }, origin }: Sweeps<Plan>,
  context: TaskContext,
): Move {
  const surrogate = (): ReturnType<Required<Target<Plan>>['surrogate']> => target.surrogate!(plan);
  const chart = chartOf(target.coordinates);
  const home = chart.fromTheta(origin);
  return async (from, reach) => {
    if (!('bases' in proposal)) {
      const drawn = await drawThetas(proposal, 1, target.coordinates, surrogate, context);
      return { theta: drawn.thetas[0], logDensity: drawn.logDensities[0] };
    }
    const base = proposal.bases.reduce((a, b) =>
      logBaseDensity(b, home) > logBaseDensity(a, home) ? b : a,
    );
    const steps = reach * Math.max(LEAST_STEPS, proposal.stages);
    const { visited } = await walk(
      await surrogate(),
      { ...base, borders: undefined, stepSize: base.stepSize * Math.min(1, steps) },
      [chart.fromTheta(from)],
      { places: 1, spacing: Math.ceil(steps) },
      context,
    );
    const { theta, logJacobian } = chart.toTheta(visited[0].x);
    return { theta, logDensity: visited[0].logTarget - logJacobian };
  };
}

export async function runSweeps<Plan>(
  target: Target<Plan>,
  sweeps: Sweeps<Plan>,
  context: TaskContext,
): Promise<Swept> {
  const { frozen, count, particles, tune } = sweeps;
  const estimator = target.held?.(frozen.plan, particles) ?? heldBySeed(target, frozen.plan);
  const move = moveOf(target, sweeps, context);
  const draws: Draw[] = [];
  let { chain } = sweeps;
  while (draws.length < count) {
    const next = await sweep(estimator, move, chain, tune, context);
    draws.push({ theta: next.theta, effects: next.held.effects });
    chain = next;
  }
  return { chain, draws };
}
