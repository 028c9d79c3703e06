import { eigen, fromEigen } from '../../numerics/eigen.js';
import { invertLower, logDiagonal, ridgedCholesky, sandwich } from '../../numerics/linear.js';

/**
 * Coordinates for a covariance matrix, themselves a symmetric matrix. `logJacobian` is
 * log |∂Σ / ∂coordinates| on the lower triangles, and NaN out of range.
 */
export interface MatrixChart {
  fromCovariance(covariance: Float64Array): { matrix: Float64Array; logJacobian: number };
  toCovariance(coordinates: Float64Array): { matrix: Float64Array; logJacobian: number };
}

/**
 * A proposal's far tail is given no weight where a log eigenvalue is beyond this, since Σ could no
 * longer be factored. The prior has about e⁻¹⁰ of its mass there, and a posterior far less.
 */
export const LOG_RANGE = 22;

/** (eˣ − eʸ) / (x − y) for two of the logs and their exponentials; eˣ where they are equal. */
export function expSlope(logs: Float64Array, values: Float64Array, i: number, k: number): number {
  const gap = logs[i] - logs[k];
  return Math.abs(gap) < 1e-6 ? (values[i] + values[k]) / 2 : (values[i] - values[k]) / gap;
}

/** The Jacobian of exp(X) is the product of those slopes over all i ≤ k. */
export function logExpJacobian(logs: Float64Array, values: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < logs.length; i++) {
    if (!(Math.abs(logs[i]) < LOG_RANGE)) return NaN;
    let product = 1;
    for (let k = 0; k <= i; k++) {
      product *= expSlope(logs, values, i, k);
      if (k % 16 < 15 && k < i) continue;
      sum += Math.log(product);
      product = 1;
    }
  }
  return sum;
}

/** X = log(L⁻¹ Σ L⁻ᵀ), where L Lᵀ is the `unit`. */
export function matrixLogChart(unit: Float64Array, size: number): MatrixChart {
  const lower = ridgedCholesky(unit, size);
  const inverse = invertLower(lower, size);
  const logScale = (size + 1) * logDiagonal(lower, size);
  return {
    fromCovariance(covariance) {
      const { values, vectors } = eigen(sandwich(inverse, covariance, size), size);
      const logs = values.map(Math.log);
      return {
        matrix: fromEigen(vectors, logs),
        logJacobian: logScale + logExpJacobian(logs, values),
      };
    },
    toCovariance(coordinates) {
      const { values: logs, vectors } = eigen(coordinates, size);
      const values = logs.map(Math.exp);
      const matrix = sandwich(lower, fromEigen(vectors, values), size);
      return { matrix, logJacobian: logScale + logExpJacobian(logs, values) };
    },
  };
}
