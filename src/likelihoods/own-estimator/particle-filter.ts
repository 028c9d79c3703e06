import { InputError } from '../../errors.js';
import { largest } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';

/** A state-space model at given parameters. A state may be any value. Times count from 0. */
export interface StateSpace<State> {
  steps: number;
  /** Draws the state at time 0. */
  initial(): State;
  /** Draws the state at `time`. Resampled particles share `previous`, so it must not be changed. */
  transition(previous: State, time: number): State;
  /** The log density of the observation at `time`; 0 if it is missing. */
  logObservation(state: State, time: number): number;
}

/**
 * The bootstrap particle filter, with systematic resampling at every step. The product over time
 * of the mean weights is an unbiased estimate of the likelihood; this returns its log.
 */
export function particleFilter<State>(
  model: StateSpace<State>,
  { particles, random }: { particles: number; random: Random },
): number {
  if (!(Number.isInteger(model.steps) && model.steps >= 0 && particles >= 1)) {
    throw new InputError(
      `A particle filter needs a whole number of steps and at least 1 particle, ` +
        `but has ${model.steps} and ${particles}.`,
    );
  }
  const weights = new Float64Array(particles);
  let states: State[] = [];
  let logLikelihood = 0;
  for (let time = 0; time < model.steps; time++) {
    const parents = time > 0 && random.resample(weights, particles);
    const moved = Array<State>(particles);
    for (let i = 0; i < particles; i++) {
      moved[i] = parents ? model.transition(states[parents[i]], time) : model.initial();
      weights[i] = model.logObservation(moved[i], time);
    }
    states = moved;
    // The log weights become weights in place.
    const top = largest(weights);
    if (!Number.isFinite(top)) return top;
    let sum = 0;
    for (let i = 0; i < particles; i++) sum += weights[i] = Math.exp(weights[i] - top);
    logLikelihood += top + Math.log(sum / particles);
  }
  return logLikelihood;
}
