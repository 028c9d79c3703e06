/**
 * A mixture of t by importance-sampling weighted EM (Hoogerheide, Opschoor and van Dijk, 2012).
 * One t is fitted first. Components are then added, each started on the draws with the largest
 * weights, until the weights' coefficient of variation stops falling.
 */
import { moments } from '../numerics/linear.js';
import { effectiveSize } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import { fitMixture, logMixtureDensity, type Mixture } from './mixture.js';
import { student, withDf } from './student.js';

export interface Sample {
  /** [count, size]: the new draws and any earlier ones. */
  points: Float64Array;
  /** [count]: their importance weights, which sum to 1. */
  weights: Float64Array;
  /** The variance of the new draws' weights over their squared mean. */
  weightVariance: number;
}

/** Draws from a mixture and weighs the draws by the target. Undefined ends the fit. */
export type Sampler = (mixture: Mixture) => Promise<Sample | undefined>;

const DEGREES = [1, 2, 3, 5, 8, 12, 20];
const NEW_COMPONENT = { weight: 0.1, df: 5, topShare: 0.1 };
/** The least relative fall in the coefficient of variation that earns another component. */
const TOLERANCE = 0.1;
const MOST_ROUNDS = 10;
/** Effective draws for each number in a component's location and scale. */
const DRAWS_PER_NUMBER = 2;

/** EM steps for locations, scales and shares, in turn with a search for each component's df. */
function weightedEm(start: Mixture, { points, weights }: Sample, random: Random): Mixture {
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

function withNewComponent(mixture: Mixture, { points, weights }: Sample): Mixture {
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
    components: [...mixture.components, student(mean, covariance, NEW_COMPONENT.df)],
  };
}

/**
 * `start` is a t at the target's mode. A component is judged only once the draws so far are enough to
 * fit it, and the result is fitted to all of them.
 */
export async function mitisem(
  start: Mixture,
  sample: Sampler,
  random: Random,
): Promise<{ mixture: Mixture; weightVariance: number }> {
  const size = start.components[0].mean.length;
  const needed = (size * (size + 3)) / 2;
  let mixture = start;
  let weightVariance = Infinity;
  let before = Infinity;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const drawn = await sample(mixture);
    if (!drawn) break;
    ({ weightVariance } = drawn);
    const { length } = mixture.components;
    const isJudged = round > 0 && effectiveSize(drawn.weights) > DRAWS_PER_NUMBER * needed * length;
    const grows = isJudged && Math.sqrt(weightVariance / before) < 1 - TOLERANCE;
    mixture = weightedEm(grows ? withNewComponent(mixture, drawn) : mixture, drawn, random);
    if (grows) before = weightVariance;
    else if (isJudged) break;
  }
  return { mixture, weightVariance };
}
