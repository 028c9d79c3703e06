/** The θ under which sites are fitted. */
import { average } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import type { Population } from '../../populations/hierarchy.js';
import { evaluateTerms, termCount } from '../../populations/terms.js';

export const LEAST_DRAWS = 16;

/** A quadratic in the shared entries is fitted from θ's spread alone, and diverges on fewer draws. */
export function leastDraws({ size, varying }: Population): number {
  const shared = size - varying;
  return Math.max(LEAST_DRAWS, 1.5 * shared * (shared + 3));
}

/**
 * Over the posterior of a shared entry, one subject's likelihood of many changes by less than the noise
 * of its particles. So sites are fitted over a range that is this many times as wide.
 */
export const widening = ({ subjects, size, varying }: Population): number =>
  size > varying ? Math.max(1, Math.sqrt(subjects) / 4) : 1;

/**
 * The terms of these θ, with the coefficients of shared entries drawn anew from a widened
 * normal. Matching moments converges only where they are about normal.
 */
export function cavityTerms(
  population: Population,
  thetas: Float64Array[],
  random: Random,
): Float64Array[] {
  const { targets, size, varying } = population;
  const rows = thetas.map((theta) => evaluateTerms(population, theta).terms);
  const centre = average(rows);
  const shared = [...centre.keys()].filter((at) => {
    const target = targets[at % termCount(population)];
    return target >= varying && target < size;
  });
  let normals: Float64Array;
  return rows.map((row, i) => {
    normals = i % 2 ? normals.map((z) => -z) : random.normals(rows.length);
    const terms = row.slice();
    for (const at of shared) {
      const away = rows.reduce((sum, other, k) => sum + normals[k] * (other[at] - centre[at]), 0);
      terms[at] = centre[at] + (widening(population) * away) / Math.sqrt(rows.length);
    }
    return terms;
  });
}
