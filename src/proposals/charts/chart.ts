import { precisionOf } from '../../populations/normal/gibbs.js';
import { putBlock, takeBlock, type Theta } from '../../populations/normal/prior.js';
import { meanPrecision, type Structure } from '../../populations/normal/structure.js';
import { logDiagonal, ridgedCholesky, solveLower, solveTransposed } from '../../numerics/linear.js';
import { matrixLogChart } from './matrix-log.js';
import { separatedChart } from './separated.js';

/**
 * Coordinates in which a posterior of θ is nearly normal, even where a variance can be near zero.
 * μ is centred, and whitened by its spread given Σ. Each block of Σ has a chart of its own.
 */
export interface Chart {
  /** Where the subjects alone would put μ. The prior pulls it from there, the more the wider Σ is. */
  centre: Float64Array;
  /** A central Σ. */
  unit: Float64Array;
  /** What the subjects' own uncertainty adds to Σ in the spread of μ. */
  noise: Float64Array;
  /** [effects]: the powers of the separated chart. Null for the matrix logarithm of Σ itself. */
  powers: number[] | null;
}

export interface Charted {
  theta: Theta;
  coordinates: Float64Array;
  /** log |∂θ / ∂coordinates|, with Σ on the triangles of its blocks. NaN out of range. */
  logJacobian: number;
}

export function openChart(
  structure: Structure,
  { centre, unit, noise, powers }: Chart,
): { fromTheta(theta: Theta): Charted; toTheta(coordinates: Float64Array): Charted } {
  const { prior, effects: size, pairs } = structure;
  const count = centre.length;
  const blocks = prior.blocks.map((block) => {
    const own = takeBlock(unit, size, block);
    const chart = powers
      ? separatedChart(
          own,
          block.map((d) => powers[d]),
        )
      : matrixLogChart(own, block.length);
    return { block, chart, length: block.length };
  });
  const pull = centre.map(
    (value, q) => (value - prior.coefficients[q].mean) / prior.coefficients[q].sd ** 2,
  );
  const widened = new Float64Array(size * size);

  function whitener(covariance: Float64Array): Float64Array {
    for (let i = 0; i < widened.length; i++) widened[i] = covariance[i] + noise[i];
    return ridgedCholesky(meanPrecision(structure, precisionOf(widened, size)), count);
  }

  return {
    fromTheta(theta) {
      const coordinates = new Float64Array(count + pairs.length);
      const factor = whitener(theta.covariance);
      coordinates.set(pull);
      solveLower(factor, coordinates.subarray(0, count));
      for (let q = 0; q < count; q++) {
        for (let r = 0; r <= q; r++)
          coordinates[r] += factor[q * count + r] * (theta.mu[q] - centre[q]);
      }
      let logJacobian = -logDiagonal(factor, count);
      let at = count;
      for (const { block, chart, length } of blocks) {
        const { matrix, logJacobian: own } = chart.fromCovariance(
          takeBlock(theta.covariance, size, block),
        );
        logJacobian += own;
        for (let i = 0; i < length; i++) {
          for (let k = 0; k <= i; k++) coordinates[at++] = matrix[i * length + k];
        }
      }
      return { theta, coordinates, logJacobian };
    },
    toTheta(coordinates) {
      const theta = { mu: coordinates.slice(0, count), covariance: new Float64Array(size * size) };
      let logJacobian = 0;
      let at = count;
      for (const { block, chart, length } of blocks) {
        const x = new Float64Array(length * length);
        for (let i = 0; i < length; i++) {
          for (let k = 0; k <= i; k++) x[i * length + k] = x[k * length + i] = coordinates[at++];
        }
        const { matrix, logJacobian: own } = chart.toCovariance(x);
        logJacobian += own;
        putBlock(theta.covariance, size, block, matrix);
      }
      if (Number.isNaN(logJacobian)) return { theta, coordinates, logJacobian };
      const factor = whitener(theta.covariance);
      const pulled = solveLower(factor, pull.slice());
      for (let q = 0; q < count; q++) theta.mu[q] -= pulled[q];
      solveTransposed(factor, theta.mu);
      for (let q = 0; q < count; q++) theta.mu[q] += centre[q];
      return { theta, coordinates, logJacobian: logJacobian - logDiagonal(factor, count) };
    },
  };
}
