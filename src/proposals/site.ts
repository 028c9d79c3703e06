import { eigen, fromEigen } from '../numerics/eigen.js';
import {
  cholesky,
  dot,
  inverseFromCholesky,
  moments,
  multiply,
  outerSum,
  ridgedCholesky,
  solveLower,
  solveTransposed,
} from '../numerics/linear.js';
import type { Student } from './student.js';
import type { Warp } from './warp.js';

/** A quadratic fit of one subject's log likelihood: shift · α − ½ αᵀ precision α. */
export interface Site {
  precision: Float64Array;
  shift: Float64Array;
}

/** A normal whose precision is factor × factorᵀ. */
export interface Conditional {
  mean: Float64Array;
  factor: Float64Array;
}

export function emptyConditional(size: number): Conditional {
  return { mean: new Float64Array(size), factor: new Float64Array(size * size) };
}

/** The site times a normal prior with this mean and precision. It overwrites `out`. */
export function condition(
  site: Site,
  mean: Float64Array,
  precision: Float64Array,
  out: Conditional,
): Conditional {
  const size = mean.length;
  const { factor } = out;
  for (let i = 0; i < factor.length; i++) factor[i] = site.precision[i] + precision[i];
  if (!cholesky(factor, size, factor)) {
    factor.set(
      ridgedCholesky(
        site.precision.map((value, i) => value + precision[i]),
        size,
      ),
    );
  }
  // As a step from the prior's mean, which stays accurate when the prior is very narrow.
  multiply(site.precision, mean, out.mean);
  for (let d = 0; d < size; d++) out.mean[d] = site.shift[d] - out.mean[d];
  solveTransposed(factor, solveLower(factor, out.mean));
  for (let d = 0; d < size; d++) out.mean[d] += mean[d];
  return out;
}

/**
 * The same for a site in warped coordinates, in which the prior is made linear around α = `near`.
 * The result is warped about the prior's mean instead. The function that is returned reuses its arrays.
 */
export function warpedConditioner(
  size: number,
): (
  site: Site,
  warp: Warp,
  prior: { mean: Float64Array; precision: Float64Array },
  near: Float64Array,
) => Conditional {
  const slopes = new Float64Array(size);
  const mean = new Float64Array(size);
  const shift = new Float64Array(size);
  const precision = new Float64Array(size * size);
  const out = emptyConditional(size);
  return (site, { centre, powers }, prior, near) => {
    for (let d = 0; d < size; d++) {
      const power = powers[d];
      const away = power ? Math.max(-4, Math.min(4, near[d] - centre[d])) : 0;
      slopes[d] = Math.exp(power * away);
      mean[d] =
        (power ? (slopes[d] - 1) / power : 0) + slopes[d] * (prior.mean[d] - centre[d] - away);
      // From the Jacobian, dα = dy / (1 + λy).
      shift[d] = site.shift[d] - power / slopes[d];
    }
    for (let d = 0; d < size; d++) {
      for (let k = 0; k < size; k++)
        precision[d * size + k] = prior.precision[d * size + k] / (slopes[d] * slopes[k]);
    }
    condition({ precision: site.precision, shift }, mean, precision, out);
    for (let d = 0; d < size; d++) {
      const away = prior.mean[d] - centre[d];
      const slope = Math.exp(Math.max(-10, Math.min(10, powers[d] * away)));
      out.mean[d] = (out.mean[d] - (powers[d] ? (slope - 1) / powers[d] : away)) / slope;
      for (let k = 0; k <= d; k++) out.factor[d * size + k] *= slope;
    }
    return out;
  };
}

/**
 * From slope · z − ½ zᵀ curvature z, with α = centre + L z. A direction that is flat or convex gets
 * just the curvature that keeps its peak within reach.
 */
function concaveSite(
  centre: Float64Array,
  lower: Float64Array,
  slope: Float64Array,
  curvature: Float64Array,
): Site {
  const size = centre.length;
  const { values, vectors } = eigen(curvature, size);
  for (let k = 0; k < size; k++) {
    const direction = vectors.subarray(k * size, (k + 1) * size);
    values[k] = Math.max(values[k], Math.abs(dot(direction, slope)) / 12);
    solveTransposed(lower, direction);
  }
  const precision = fromEigen(vectors, values);
  const gradient = solveTransposed(lower, slope.slice());
  return { precision, shift: multiply(precision, centre).map((value, d) => value + gradient[d]) };
}

/** The site that turns this normal prior into this normal posterior. */
export function siteBetween(prior: Student, { mean, lower }: Student): Site {
  const size = mean.length;
  const precision = inverseFromCholesky(prior.lower, size);
  const axes = Array.from({ length: size }, (_, k) => mean.map((_, d) => lower[d * size + k]));
  const pulled = axes.map((axis) => multiply(precision, axis));
  const away = mean.map((value, d) => value - prior.mean[d]);
  return concaveSite(
    mean,
    lower,
    Float64Array.from(pulled, (column) => dot(column, away)),
    Float64Array.from(
      axes.flatMap((axis, i) => pulled.map((column, k) => +(i === k) - dot(axis, column))),
    ),
  );
}

/** Least squares on posterior draws [count, size] and their log likelihoods. */
export function fitSite(points: Float64Array, logLikelihoods: Float64Array): Site {
  const size = points.length / logLikelihoods.length;
  const terms = ((size + 1) * (size + 2)) / 2;
  const { mean, covariance } = moments(points, size);
  const lower = ridgedCholesky(covariance, size);
  const gram = outerSum(terms);
  const fit = new Float64Array(terms);
  const row = new Float64Array(terms);
  const z = new Float64Array(size);
  logLikelihoods.forEach((value, n) => {
    for (let d = 0; d < size; d++) z[d] = points[n * size + d] - mean[d];
    solveLower(lower, z);
    row[0] = 1;
    for (let d = 0, at = 1 + size; d < size; d++) {
      row[1 + d] = z[d];
      for (let k = 0; k <= d; k++) row[at++] = z[d] * z[k] * (d === k ? -0.5 : -1);
    }
    // Far draws would otherwise decide the fit.
    const far = dot(z, z) / (2 * size + 4);
    const weight = 1 / (1 + far * far * far);
    gram.add(row, Math.sqrt(weight));
    for (let a = 0; a < terms; a++) fit[a] += weight * row[a] * (value - logLikelihoods[0]);
  });
  const factor = ridgedCholesky(gram.total(), terms);
  solveTransposed(factor, solveLower(factor, fit));
  const curvature = new Float64Array(size * size);
  for (let d = 0, at = 1 + size; d < size; d++) {
    for (let k = 0; k <= d; k++) curvature[d * size + k] = curvature[k * size + d] = fit[at++];
  }
  return concaveSite(mean, lower, fit.slice(1, 1 + size), curvature);
}
