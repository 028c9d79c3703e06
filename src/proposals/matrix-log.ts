import { precisionOf } from '../models/hierarchy/gibbs.js';
import { putBlock, takeBlock, type Theta } from '../models/hierarchy/prior.js';
import { meanPrecision, type Structure } from '../models/hierarchy/structure.js';
import { eigen, fromEigen } from '../numerics/eigen.js';
import {
  invertLower,
  logDiagonal,
  ridgedCholesky,
  sandwich,
  solveTransposed,
} from '../numerics/linear.js';

/**
 * Coordinates in which a posterior of θ is nearly normal, even where a variance can be near zero.
 * Σ is X = log(L⁻¹ Σ L⁻ᵀ), the matrix logarithm. μ is centred, and whitened by its spread given Σ.
 */
export interface Chart {
  centre: Float64Array;
  /** L Lᵀ */
  unit: Float64Array;
  /** What the subjects' own uncertainty adds to Σ in the spread of μ. */
  noise: Float64Array;
}

export interface Charted {
  theta: Theta;
  coordinates: Float64Array;
  /** log |∂θ / ∂coordinates|, with Σ measured on the upper triangles of its blocks. */
  logJacobian: number;
}

/**
 * A proposal's far tail is given no weight where an eigenvalue of X is beyond this, since Σ could no
 * longer be factored. The prior has about e⁻¹⁰ of its mass there, and a posterior far less.
 */
const LOG_RANGE = 22;

/** log Π_{i≤k} (e^{x_i} − e^{x_k}) / (x_i − x_k), with e^{x_i} where the two are equal. */
function logExpJacobian(logs: Float64Array, values: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < logs.length; i++) {
    if (!(Math.abs(logs[i]) < LOG_RANGE)) return NaN;
    let product = values[i];
    for (let k = 0; k < i; k++) {
      const gap = logs[i] - logs[k];
      product *= Math.abs(gap) < 1e-6 ? (values[i] + values[k]) / 2 : (values[i] - values[k]) / gap;
      if (k % 16 === 15) {
        sum += Math.log(product);
        product = 1;
      }
    }
    sum += Math.log(product);
  }
  return sum;
}

/** Both directions give a `logJacobian` of NaN out of range. */
export function matrixLogChart(
  structure: Structure,
  { centre, unit, noise }: Chart,
): { fromTheta(theta: Theta): Charted; toTheta(coordinates: Float64Array): Charted } {
  const { prior, effects: size, pairs } = structure;
  const count = centre.length;
  const blocks = prior.blocks.map((block) => {
    const lower = ridgedCholesky(takeBlock(unit, size, block), block.length);
    const logScale = (block.length + 1) * logDiagonal(lower, block.length);
    return { block, lower, inverse: invertLower(lower, block.length), logScale };
  });
  const widened = new Float64Array(size * size);

  function whitener(covariance: Float64Array): Float64Array {
    for (let i = 0; i < widened.length; i++) widened[i] = covariance[i] + noise[i];
    return ridgedCholesky(meanPrecision(structure, precisionOf(widened, size)), count);
  }

  return {
    fromTheta(theta) {
      const coordinates = new Float64Array(count + pairs.length);
      const factor = whitener(theta.covariance);
      for (let q = 0; q < count; q++) {
        for (let r = 0; r <= q; r++)
          coordinates[r] += factor[q * count + r] * (theta.mu[q] - centre[q]);
      }
      let logJacobian = -logDiagonal(factor, count);
      let at = count;
      for (const { block, inverse, logScale } of blocks) {
        const { length } = block;
        const scaled = sandwich(inverse, takeBlock(theta.covariance, size, block), length);
        const { values, vectors } = eigen(scaled, length);
        const logs = values.map(Math.log);
        logJacobian += logScale + logExpJacobian(logs, values);
        const x = fromEigen(vectors, logs);
        for (let i = 0; i < length; i++) {
          for (let k = 0; k <= i; k++) coordinates[at++] = x[i * length + k];
        }
      }
      return { theta, coordinates, logJacobian };
    },
    toTheta(coordinates) {
      const theta = { mu: coordinates.slice(0, count), covariance: new Float64Array(size * size) };
      let logJacobian = 0;
      let at = count;
      for (const { block, lower, logScale } of blocks) {
        const { length } = block;
        const x = new Float64Array(length * length);
        for (let i = 0; i < length; i++) {
          for (let k = 0; k <= i; k++) x[i * length + k] = x[k * length + i] = coordinates[at++];
        }
        const { values: logs, vectors } = eigen(x, length);
        const values = logs.map(Math.exp);
        logJacobian += logScale + logExpJacobian(logs, values);
        putBlock(
          theta.covariance,
          size,
          block,
          sandwich(lower, fromEigen(vectors, values), length),
        );
      }
      if (Number.isNaN(logJacobian)) return { theta, coordinates, logJacobian };
      const factor = whitener(theta.covariance);
      solveTransposed(factor, theta.mu);
      for (let q = 0; q < count; q++) theta.mu[q] += centre[q];
      return { theta, coordinates, logJacobian: logJacobian - logDiagonal(factor, count) };
    },
  };
}
