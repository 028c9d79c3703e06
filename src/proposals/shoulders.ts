/** A posterior that is nearly normal is often skewed along a few coordinates. These components cover that. */
import { fromCholesky } from '../numerics/linear.js';
import { effectiveSize, normalise } from '../numerics/log-sum.js';
import { blend } from './blend.js';
import type { Mixture } from './mixture.js';
import { logStudentDensity, student, type Student, withDf } from './student.js';

/** Of all shoulders, before any draws. */
const SHARE = 0.35;
/** In standard deviations along its coordinate: how far out a shoulder lies, and how wide it is. */
const OFFSET = 1.7;
const WIDTH = 1.15;
/** The first shares count as so many effective draws. */
const MEMORY = 60;

/** A t in the normal's place, and one more on either side of it along each of these coordinates. */
export function withShoulders(normal: Student, coordinates: number[], df: number): Mixture {
  const size = normal.mean.length;
  const scale = fromCholesky(normal.lower, size);
  const shoulders = coordinates.flatMap((d) => {
    const axis = scale
      .slice(d * size, (d + 1) * size)
      .map((entry) => entry / Math.sqrt(scale[d * size + d]));
    const own = scale.map(
      (entry, at) => entry + (WIDTH ** 2 - 1) * axis[at % size] * axis[Math.floor(at / size)],
    );
    return [-OFFSET, OFFSET].map((offset): [number, Student] => [
      SHARE / (2 * coordinates.length),
      student(
        normal.mean.map((value, i) => value + offset * axis[i]),
        own,
        df,
      ),
    ]);
  });
  return blend([1 - SHARE, withDf(normal, df)], ...shoulders);
}

/** EM for the shares alone, which takes far fewer weighted points than fitting the components would. */
export function refitShares(
  mixture: Mixture,
  points: Float64Array[],
  weights: Float64Array,
): Mixture {
  const trust = effectiveSize(weights) / (effectiveSize(weights) + MEMORY);
  const densities = points.map((point) =>
    normalise(mixture.components.map((own) => logStudentDensity(own, point))),
  );
  let shares = mixture.weights;
  for (let step = 0; step < 20; step++) {
    const next = mixture.weights.map((share) => (1 - trust) * share);
    densities.forEach((row, n) => {
      const total = row.reduce((sum, density, k) => sum + density * shares[k], 0);
      row.forEach((density, k) => (next[k] += (trust * weights[n] * shares[k] * density) / total));
    });
    shares = next;
  }
  return { ...mixture, weights: shares };
}
