import type { Random } from '../numerics/random.js';
import { drawStudent, type Student } from './student.js';

/** Two draws from one component of a mixture. */
export type PairSampler = (random: Random) => [Float64Array, Float64Array];

/** A draw and its mirror image in the mean. */
export function antitheticPairs(component: Student): PairSampler {
  return (random) => {
    const draw = drawStudent(component, random);
    return [draw, draw.map((value, i) => 2 * component.mean[i] - value)];
  };
}

/**
 * Stratified sampling from a mixture: each component gets its share of the pairs, rounded up or
 * down at random. The draws are not independent, but a mean over them is unbiased.
 */
export function drawStratified(
  weights: ArrayLike<number>,
  samplers: PairSampler[],
  count: number,
  random: Random,
): Float64Array[] {
  const strata = random.resample(weights, Math.ceil(count / 2));
  const draws = Array.from(strata).flatMap((k) => samplers[k](random));
  if (draws.length > count) draws.splice(random.integer(draws.length), 1);
  return draws;
}
