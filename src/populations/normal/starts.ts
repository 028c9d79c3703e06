import { Random } from '../../numerics/random.js';

const ATTEMPTS = 400;

/** The guess, or else the first point with a positive likelihood in a widening search around it. */
export function feasibleStart(
  guess: Float64Array,
  logLikelihood: (effects: Float64Array) => number,
): Float64Array | undefined {
  if (Number.isFinite(logLikelihood(guess))) return guess;
  const random = new Random(['start']);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const radius = 0.05 * 80 ** (attempt / ATTEMPTS);
    // Effects that come in a row tend to belong to one parameter, and must often move together.
    let step = random.normal();
    const point = guess.map((value) => {
      if (random.uniform() < 0.5) step = random.normal();
      return value + radius * step;
    });
    if (Number.isFinite(logLikelihood(point))) return point;
  }
  return undefined;
}
