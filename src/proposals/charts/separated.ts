import { eigen, fromEigen } from '../../numerics/eigen.js';
import { logDiagonal, ridgedCholesky, solveLower, solveTransposed } from '../../numerics/linear.js';
import { expSlope, LOG_RANGE, logExpJacobian, type MatrixChart } from './matrix-log.js';

/** The Cholesky factor of ∂ exp(X)_ii / ∂X_kk. */
function diagonalSlopes(
  logs: Float64Array,
  values: Float64Array,
  vectors: Float64Array,
): Float64Array {
  const size = logs.length;
  const slopes = new Float64Array(size * size);
  const both = new Float64Array(size);
  for (let a = 0; a < size; a++) {
    for (let b = 0; b <= a; b++) {
      const slope = (a === b ? 1 : 2) * expSlope(logs, values, a, b);
      for (let i = 0; i < size; i++) {
        both[i] = vectors[a * size + i] * vectors[b * size + i];
        for (let k = 0; k <= i; k++) slopes[i * size + k] += slope * both[i] * both[k];
      }
    }
  }
  return ridgedCholesky(slopes, size);
}

/**
 * Variances and correlations apart, for a variance that can be near zero while its correlations stay
 * as they are. Off the diagonal stands the matrix logarithm of the correlations, which determines
 * them (Archakov and Hansen, 2021). On it stands a Box–Cox power of each variance over the `unit`'s.
 */
export function separatedChart(unit: Float64Array, powers: number[]): MatrixChart {
  const size = powers.length;
  const sds = new Float64Array(size);
  const outside = { matrix: unit, logJacobian: NaN };

  /** Sets one sd from the log of its variance over the unit's, and gives its part of the Jacobian. */
  function scale(d: number, logRatio: number): number {
    sds[d] = Math.sqrt(unit[d * size + d] * Math.exp(logRatio));
    return Math.abs(logRatio) < 2 * LOG_RANGE
      ? (size + 1) * Math.log(sds[d]) - powers[d] * logRatio
      : NaN;
  }

  return {
    fromCovariance(covariance) {
      const logRatios = powers.map((_, d) =>
        Math.log(covariance[d * size + d] / unit[d * size + d]),
      );
      let logJacobian = logRatios.reduce((sum, logRatio, d) => sum + scale(d, logRatio), 0);
      const correlations = covariance.map(
        (value, i) => value / (sds[i % size] * sds[Math.floor(i / size)]),
      );
      const { values, vectors } = eigen(correlations, size);
      const logs = values.map(Math.log);
      logJacobian += logExpJacobian(logs, values);
      if (Number.isNaN(logJacobian)) return outside;
      const matrix = fromEigen(vectors, logs);
      powers.forEach((power, d) => {
        matrix[d * size + d] = power ? Math.expm1(power * logRatios[d]) / power : logRatios[d];
      });
      return {
        matrix,
        logJacobian: logJacobian - 2 * logDiagonal(diagonalSlopes(logs, values, vectors), size),
      };
    },
    toCovariance(coordinates) {
      const x = coordinates.slice();
      let logJacobian = 0;
      powers.forEach((power, d) => {
        logJacobian += scale(
          d,
          power ? Math.log1p(power * x[d * size + d]) / power : x[d * size + d],
        );
        x[d * size + d] = 0;
      });
      // Solves for the diagonal at which exp(X) has ones on its own: plain steps, then Newton's.
      for (let step = 0; step < 200 && !Number.isNaN(logJacobian); step++) {
        const { values: logs, vectors } = eigen(x, size);
        if (!logs.every((log) => log < 300)) break;
        const values = logs.map(Math.exp);
        const matrix = fromEigen(vectors, values);
        const misses = sds.map((_, d) => Math.log(matrix[d * size + d]));
        const worst = misses.reduce((most, miss) => Math.max(most, Math.abs(miss)), 0);
        if (worst < 0.2) {
          const factor = diagonalSlopes(logs, values, vectors);
          if (worst < 1e-7) {
            for (let i = 0; i < matrix.length; i++)
              matrix[i] *= sds[i % size] * sds[Math.floor(i / size)];
            logJacobian += logExpJacobian(logs, values) - 2 * logDiagonal(factor, size);
            return { matrix, logJacobian };
          }
          for (let d = 0; d < size; d++) misses[d] *= matrix[d * size + d];
          solveTransposed(factor, solveLower(factor, misses));
        }
        for (let d = 0; d < size; d++) x[d * size + d] -= misses[d];
      }
      return outside;
    },
  };
}
