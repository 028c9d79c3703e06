import { normalCdf, normalQuantile } from '../../../../kernels/expression/scalar.js';
import type { Random } from '../../../numerics/random.js';
import type { Outcome, TrialSetting } from '../family.js';
import { firstToFinish } from '../race.js';

/** N(v, s²) given that it is positive, by inversion. */
function positiveDrift(v: number, s: number, random: Random): number {
  return v - s * normalQuantile(random.uniform() * normalCdf(v / s));
}

/** Drifts given that one is positive: choose the first such, and draw the rest to suit. */
function driftsWithFinisher(accumulators: Record<string, number>[], random: Random): number[] {
  let noneYet = 1;
  const chances = accumulators.map(({ v, s }) => {
    const chance = noneYet * normalCdf(v / s);
    noneYet *= normalCdf(-v / s);
    return chance;
  });
  const first = random.categorical(chances);
  return accumulators.map(({ v, s }, i) => {
    if (i < first) return 0;
    return i === first ? positiveDrift(v, s, random) : v + s * random.normal();
  });
}

export function simulate(
  { accumulators, conventions }: TrialSetting<number>,
  random: Random,
): Outcome | undefined {
  const gaps = accumulators.map(({ A, b, B }) => B ?? b - A);
  if (accumulators.some(({ A, s }, i) => gaps[i] < 0 || A < 0 || s < 0)) return undefined;
  const drifts =
    conventions.drift === 'renormalised'
      ? driftsWithFinisher(accumulators, random)
      : accumulators.map(({ v, s }) =>
          conventions.drift === 'truncated' ? positiveDrift(v, s, random) : v + s * random.normal(),
        );
  return firstToFinish(
    accumulators.map(({ A, t0 }, i) =>
      drifts[i] > 0 ? t0 + (gaps[i] + A * random.uniform()) / drifts[i] : Infinity,
    ),
  );
}
