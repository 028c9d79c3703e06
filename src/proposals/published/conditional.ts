/** Appendix C.2 of the paper: a normal is fitted to draws of θ and a subject's w, and conditioned on θ. */
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import {
  average,
  dot,
  inverseFromCholesky,
  moments,
  type Rescues,
  ridgedCholesky,
} from '../../numerics/linear.js';
import type { Population } from '../../populations/hierarchy.js';
import type { Normal } from './eis.js';

export interface Conditionals {
  /** The mean of θ's first coordinates, which serve as regressors. */
  centre: Float64Array;
  /** Each subject's normal at the centre, and the slopes of each entry of its mean. */
  subjects: (Normal & { slopes: Float64Array[] })[];
}

const DRAWS_PER_REGRESSOR = 10;

/** A covariance from few draws is singular or nearly so, and is moved towards its diagonal. */
export function shrink(covariance: Float64Array, size: number, draws: number): Float64Array {
  const kept = draws / (draws + size);
  return covariance.map((value, at) => (at % (size + 1) ? kept * value : value + 1e-12));
}

/**
 * `ws` are [subjects, size] for each θ. With too few draws for all of θ, w is regressed on the
 * coefficients of its mean alone, or on nothing.
 */
export function fitConditionals(
  { subjects, size, varying, start, targets }: Population,
  thetas: Float64Array[],
  ws: Float64Array[],
  rescues: Rescues,
): Conditionals {
  const draws = thetas.length;
  const count = [start.length, targets.length].find((n) => DRAWS_PER_REGRESSOR * n <= draws) ?? 0;
  const centre = average(thetas).slice(0, count);
  const x = new Matrix(thetas.map((theta) => [1, ...centre.map((mean, r) => theta[r] - mean)]));
  const gram = x.transpose().mmul(x);
  // Resampled draws repeat, so there may be fewer distinct ones than regressors.
  for (let r = 1; r <= count; r++) gram.set(r, r, gram.get(r, r) * (1 + 1e-6) + 1e-12);
  const leastSquares = new CholeskyDecomposition(gram).solve(x.transpose());
  // Residuals of the fitted draws understate those of new ones by about this factor.
  const optimism = (draws + count) / (draws - count);

  const fit = (j: number): Conditionals['subjects'][number] => {
    const y = new Matrix(ws.map((w) => w.subarray(j * size, j * size + varying)));
    const coefficients = leastSquares.mmul(y);
    const residuals = Float64Array.from(y.sub(x.mmul(coefficients)).to1DArray());
    const covariance = moments(residuals, varying).covariance.map((entry) => optimism * entry);
    const lower = ridgedCholesky(shrink(covariance, varying, draws), varying, rescues);
    return {
      mean: Float64Array.from(coefficients.getRow(0)),
      precisionLower: ridgedCholesky(inverseFromCholesky(lower, varying), varying, rescues),
      slopes: Array.from({ length: varying }, (_, d) =>
        Float64Array.from(coefficients.getColumn(d).slice(1)),
      ),
    };
  };
  return { centre, subjects: Array.from({ length: subjects }, (_, j) => fit(j)) };
}

/** Every subject's normal, given θ. */
export function conditionalNormals(
  { centre, subjects }: Conditionals,
  theta: Float64Array,
): Normal[] {
  const away = centre.map((mean, r) => theta[r] - mean);
  return subjects.map(({ mean, precisionLower, slopes }) => ({
    mean: mean.map((value, d) => value + dot(away, slopes[d])),
    precisionLower,
  }));
}
