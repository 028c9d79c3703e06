/** A site times the population's normal, traced. Both the surrogate and the particles rest on it. */
import { type Expr, max, sum } from '../../../kernels/expression/expr.js';
import {
  cholesky,
  dot,
  type Factor,
  halfQuadratic,
  logDeterminant,
  solveLower,
  solveTransposed,
  symmetricTimes,
  toTriangle,
  triangleSize,
} from '../../../kernels/expression/matrix.js';
import type { View } from '../../../kernels/routine/trace.js';
import type { Terms } from '../../populations/terms.js';

/** A site's row in a table: its log height, centre, slope and the triangle of its curvature. */
export const siteWidth = (size: number): number => 1 + 2 * size + triangleSize(size);

/** Keeps a flat site off the bound, where the gradient would be wrong. */
const SLACK = 0.01;

export interface Conditional {
  /** The mean of the entries that vary, less the population's mean. */
  shift: Expr[];
  /** Of their precision. */
  factor: Factor;
  logDeterminant: Expr;
  /** log ∫ site(w) N(w | mean, Σ) dw, less the log determinant of Σ⁻¹'s factor. */
  logMass: Expr;
}

/** `mean` is that of all of w. */
export function traceConditional(site: View, mean: Expr[], terms: Terms): Conditional {
  const { precision } = terms;
  const size = mean.length;
  const slope = site.from(1 + size).take(size);
  const curvature = toTriangle(site.from(1 + 2 * size).take(triangleSize(size)), size);
  const away = mean.map((value, d) => value.sub(site.at(1 + d)));
  const factor = cholesky(
    precision.map((row, i) => row.map((entry, k) => entry.add(curvature[i][k]))),
  );
  const pulls = symmetricTimes(curvature, away)
    .slice(0, precision.length)
    .map((value, d) => slope[d].sub(value));
  const shift = solveTransposed(factor, solveLower(factor, pulls));
  // Taken at the peak, every term is small, and an error in the shift counts only by its square.
  const peak = away.map((value, d) => (shift[d] ? value.add(shift[d]) : value));
  const own = logDeterminant(factor.lower);
  // Where Σ is nearly singular, float32 could break these bounds, and walkers would be trapped on the false peak.
  const drops = sum([
    halfQuadratic(curvature, peak),
    max(halfQuadratic(precision, shift), 0),
    max(own, terms.logDeterminant.sub(SLACK)),
  ]);
  return {
    shift,
    factor,
    logDeterminant: own,
    logMass: site.at().add(dot(slope, peak)).sub(drops),
  };
}
