import type { TracedTarget } from '../algorithms/annealing.js';
import type { HeldEstimator } from '../algorithms/metropolis.js';
import type { Annealer } from '../algorithms/walkers.js';
import type { Random } from '../numerics/random.js';
import type { TaskContext } from './ledger.js';

/** θ starts with a stretch of `width` coordinates for each class. */
export interface Labels {
  classes: number;
  width: number;
  /** θ with class `order[c]` in the place of class c, by a map that keeps volume. */
  relabel(theta: Float64Array, order: number[]): Float64Array;
}

/** Other coordinates for θ, in which walkers move. A point in them is a place. */
export interface Chart {
  /** With log |∂θ / ∂place|. */
  toTheta(place: Float64Array): { theta: Float64Array; logJacobian: number };
  fromTheta(theta: Float64Array): Float64Array;
  /** From a density of θ to about that of the place. */
  trace(target: TracedTarget): TracedTarget;
}

const PLAIN_CHART: Chart = {
  toTheta: (theta) => ({ theta, logJacobian: 0 }),
  fromTheta: (theta) => theta,
  trace: (target) => target,
};

export const chartOf = ({ chart }: Coordinates): Chart => chart ?? PLAIN_CHART;

/** θ as one unconstrained vector. */
export interface Coordinates {
  /** Where searches for the mode start. */
  start: Float64Array;
  /** For each coordinate, roughly how far from the start the posterior may lie. */
  scales: Float64Array;
  /** The row of the model's `parameters`. */
  toValues(theta: Float64Array): Float64Array;
  /** Entries are not finite where no θ has these values. */
  fromValues(values: Float64Array): Float64Array;
  /** Only where a proposal may take draws from the prior. Its density is that of θ as a vector. */
  prior?: { draw(random: Random): Float64Array; logDensity(theta: Float64Array): number };
  /** Only where classes can swap labels. */
  labels?: Labels;
  /** Only where the surrogate is nearer to a normal in other coordinates. */
  chart?: Chart;
}

export interface Estimates {
  /** [draws]: log p(θ) + log p̂(y | θ), in the coordinates. */
  logTargets: Float64Array;
  /** [draws]: the variance of log p̂(y | θ). */
  variances: Float64Array;
  /**
   * Only where subjects have no θ in common: [subjects], the log mean of each one's estimates, and
   * [draws, subjects, effects], a draw of the effects that goes with each weight.
   */
  separate?: { logMeans: Float64Array; effects: Float64Array };
}

/**
 * A posterior whose likelihood can be estimated without bias, as one thread holds it. A `Plan` is
 * plain data that says how, such as the particles' proposals and counts.
 */
export interface Target<Plan> {
  coordinates: Coordinates;
  estimate(plan: Plan, thetas: Float64Array[], context: TaskContext): Promise<Estimates>;
  /** [draws, subjects]: each subject's part of log p̂(y | θ). */
  bySubject?(plan: Plan, thetas: Float64Array[], context: TaskContext): Promise<Float64Array>;
  /** For each θ, a posterior draw of the effects: [subjects, effects]. */
  drawEffects?(plan: Plan, thetas: Float64Array[], context: TaskContext): Promise<Float64Array[]>;
  /** See `Block`. Nothing where the plan's likelihood is exact. */
  approximationError?(
    plan: Plan,
    thetas: Float64Array[],
    context: TaskContext,
  ): Promise<number | undefined>;
  /** For a Markov chain that updates each subject's particles apart. */
  held?(plan: Plan, particles: number): HeldEstimator;
  /** A cheap likeness of the posterior in the coordinates' chart, to anneal draws to. */
  surrogate?(plan: Plan): Promise<Annealer>;
}
