/**
 * A mixture of t by importance-sampling weighted EM (Hoogerheide, Opschoor and van Dijk, 2012).
 * One t is fitted first. Components are then added, each started on the draws with the largest
 * weights, until the weights' coefficient of variation stops falling.
 */
import { concatenate, moments, type Rescues } from '../numerics/linear.js';
import { effectiveSize, normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import { temper } from '../numerics/temper.js';
import { fitMixture, logMixtureDensity, type Mixture } from '../proposals/mixture.js';
import { student, withDf } from '../proposals/student.js';

interface Sample {
  /** [count, size] */
  points: Float64Array;
  /** [count] */
  weights: Float64Array;
}

export interface Mitisem {
  mixture: Mixture;
  /** The draws of all rounds. Each round's weights sum to its effective size. */
  sample: Sample;
  /** The variance of the weights over their squared mean: in the last round, and before the last new component. */
  weightVariance: number;
  before: number;
  finished: boolean;
}

const DEGREES = [1, 2, 3, 5, 8, 12, 20];
const NEW_COMPONENT = { weight: 0.1, df: 5, topShare: 0.1 };
/** The least relative fall in the coefficient of variation that earns another component. */
const TOLERANCE = 0.1;
/** Effective draws for each number in a component's location and scale. */
const DRAWS_PER_NUMBER = 2;

/** EM steps for locations, scales and shares, in turn with a search for each component's df. */
function weightedEm(
  start: Mixture,
  { points, weights }: Sample,
  random: Random,
  rescues: Rescues,
): Mixture {
  const size = start.components[0].mean.length;
  const shrinkage = (size * weights.length) / effectiveSize(weights);
  const score = (mixture: Mixture): number =>
    weights.reduce(
      (sum, weight, n) => sum + (weight && weight * logMixtureDensity(mixture, points, n * size)),
      0,
    );
  let mixture = start;
  for (let cycle = 0; cycle < 3; cycle++) {
    const settings = {
      components: mixture.components.length,
      start: mixture,
      weights,
      shrinkage,
      iterations: 5,
      rescues,
    };
    mixture = fitMixture(points, size, settings, random).mixture;
    for (let k = 0; k < mixture.components.length; k++) {
      const { components } = mixture;
      const trials = DEGREES.map((df) => ({
        ...mixture,
        components: components.with(k, withDf(components[k], df)),
      }));
      const scores = trials.map(score);
      mixture = trials[scores.indexOf(Math.max(...scores))] ?? mixture;
    }
  }
  return mixture;
}

function withNewComponent(
  mixture: Mixture,
  { points, weights }: Sample,
  rescues: Rescues,
): Mixture {
  const size = mixture.components[0].mean.length;
  const threshold = weights.toSorted()[Math.floor((1 - NEW_COMPONENT.topShare) * weights.length)];
  const { mean, covariance } = moments(
    points,
    size,
    weights.map((weight) => (weight >= threshold ? weight : 0)),
  );
  return {
    weights: Float64Array.of(
      ...mixture.weights.map((w) => w * (1 - NEW_COMPONENT.weight)),
      NEW_COMPONENT.weight,
    ),
    components: [...mixture.components, student(mean, covariance, NEW_COMPONENT.df, rescues)],
  };
}

export const startMitisem = (mixture: Mixture): Mitisem => ({
  mixture,
  sample: { points: new Float64Array(), weights: new Float64Array() },
  weightVariance: Infinity,
  before: Infinity,
  finished: false,
});

/**
 * One round, from draws of the mixture and their log weights. A component is judged only once the
 * draws so far are enough to fit it.
 */
export function mitisemRound(
  state: Mitisem,
  draws: Float64Array[],
  logWeights: Float64Array,
  random: Random,
  rescues: Rescues,
): Mitisem {
  const size = draws[0].length;
  const effective = effectiveSize(normalise(logWeights));
  if (!effective) return state;
  const weightVariance = draws.length / effective - 1;
  // A covariance cannot be fitted to a handful of draws.
  const { weights } = temper(logWeights, 4 * size);
  const sample = {
    points: concatenate([state.sample.points, ...draws]),
    weights: concatenate([state.sample.weights, weights.map((weight) => weight * effective)]),
  };
  const numbers = (state.mixture.components.length * size * (size + 3)) / 2;
  const judged =
    state.sample.weights.length > 0 && effectiveSize(sample.weights) > DRAWS_PER_NUMBER * numbers;
  const grows = judged && Math.sqrt(weightVariance / state.before) < 1 - TOLERANCE;
  const start = grows ? withNewComponent(state.mixture, sample, rescues) : state.mixture;
  return {
    mixture: weightedEm(start, sample, random, rescues),
    sample,
    weightVariance,
    before: grows ? weightVariance : state.before,
    finished: judged && !grows,
  };
}
