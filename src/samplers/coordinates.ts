/** Unconstrained coordinates for θ = (μ, Σ) in which its posterior is close to normal. */
import { precisionOf } from '../populations/normal/gibbs.js';
import type { GroupPrior, Theta } from '../populations/normal/prior.js';
import { meanPrecision, structureOf } from '../populations/normal/structure.js';
import {
  cholesky,
  concatenate,
  fromCholesky,
  inverseFromCholesky,
  invertLower,
  logDiagonal,
  moments,
  multiplyLower,
  ridgedCholesky,
  solveLower,
} from '../numerics/linear.js';

/** Where the coordinates are centred: plain data, fitted to posterior draws. */
export interface Frame {
  muMean: Float64Array;
  muCovariance: Float64Array;
  /** R, the Cholesky factor of a typical Σ. */
  lower: Float64Array;
}

export interface Coordinates {
  /** Those of μ come first. */
  size: number;
  toPoint(theta: Theta): Float64Array;
  /**
   * With log |∂θ/∂point|, for the upper triangles of Σ's blocks. Nothing if Σ is singular or
   * infinite in float64.
   */
  toTheta(point: Float64Array): { theta: Theta; logJacobian: number } | undefined;
}

export function fitFrame(prior: GroupPrior, thetas: Theta[]): Frame {
  const size = prior.effects.length;
  const mus = moments(concatenate(thetas.map(({ mu }) => mu)), prior.coefficients.length);
  // Geometric mean sds and mean correlations, since Σ itself may have no mean.
  const sds = new Float64Array(size).fill(1);
  const typical = new Float64Array(size * size);
  for (const { covariance } of thetas) {
    for (let d = 0; d < size; d++) {
      sds[d] *= covariance[d * size + d] ** (0.5 / thetas.length);
      for (let k = 0; k < size; k++) {
        const scale = Math.sqrt(covariance[d * size + d] * covariance[k * size + k]);
        typical[d * size + k] += covariance[d * size + k] / scale / thetas.length;
      }
    }
  }
  const scaled = typical.map((value, at) => value * sds[at % size] * sds[Math.floor(at / size)]);
  return { muMean: mus.mean, muCovariance: mus.covariance, lower: ridgedCholesky(scaled, size) };
}

function multiplyTriangles(a: Float64Array, b: Float64Array, size: number): Float64Array {
  const out = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      for (let k = j; k <= i; k++) out[i * size + j] += a[i * size + k] * b[k * size + j];
    }
  }
  return out;
}

/** The share of μ's posterior covariance that its scale keeps as Σ goes to 0. */
const LEAST_SPREAD = 0.25;

/** The Cholesky factor of Var(μ | Σ, effects) plus that floor. */
function meanScale(prior: GroupPrior, frame: Frame): (covariance: Float64Array) => Float64Array {
  const structure = structureOf(prior);
  const count = prior.coefficients.length;
  return (covariance) => {
    const information = meanPrecision(structure, precisionOf(covariance, structure.effects));
    const spread = inverseFromCholesky(ridgedCholesky(information, count), count);
    return ridgedCholesky(
      spread.map((value, at) => value + LEAST_SPREAD * frame.muCovariance[at]),
      count,
    );
  };
}

/** Beyond this, an sd is e⁴⁰ times its typical value or less than e⁻⁴⁰ of it. */
const FARTHEST = 40;

/**
 * Write Σ's Cholesky factor as L = R T⁻¹. Under an inverse Wishart, the entries of the lower
 * triangular T are independent normal and chi variables (Bartlett). The coordinates are log T_ii,
 * asinh T_ik, which tames the tail where a variance is near 0, and μ standardised given Σ.
 */
export function thetaCoordinates(prior: GroupPrior, frame: Frame): Coordinates {
  const size = prior.effects.length;
  const count = prior.coefficients.length;
  const scaleGiven = meanScale(prior, frame);
  const entries = structureOf(prior).pairs.map(([d, k]) => ({ at: d * size + k, own: d === k }));
  return {
    size: count + entries.length,
    toPoint({ mu, covariance }) {
      const inverse = invertLower(ridgedCholesky(covariance, size), size);
      const triangle = multiplyTriangles(inverse, frame.lower, size);
      const centred = mu.map((value, q) => value - frame.muMean[q]);
      return Float64Array.of(
        ...solveLower(scaleGiven(covariance), centred),
        ...entries.map(({ at, own }) => (own ? Math.log : Math.asinh)(triangle[at])),
      );
    },
    toTheta(point) {
      if (point.subarray(count).some((x) => Math.abs(x) > FARTHEST)) return undefined;
      const triangle = new Float64Array(size * size);
      let logJacobian = 0;
      entries.forEach(({ at, own }, i) => {
        const x = point[count + i];
        triangle[at] = own ? Math.exp(x) : Math.sinh(x);
        logJacobian += own ? x : Math.log(Math.cosh(x));
      });
      const lower = multiplyTriangles(frame.lower, invertLower(triangle, size), size);
      // In a block of D, with i from 0: U = T R⁻¹ gives Π R_ii^−(D−i); Σ⁻¹ = UᵀU gives
      // 2^D Π U_ii^(i+1); inverting gives |Σ|^(D+1). And U_ii = 1 / L_ii.
      for (const block of prior.blocks) {
        block.forEach((d, i) => {
          logJacobian +=
            Math.LN2 +
            (2 * block.length + 1 - i) * Math.log(lower[d * size + d]) -
            (block.length - i) * Math.log(frame.lower[d * size + d]);
        });
      }
      const covariance = fromCholesky(lower, size);
      if (!cholesky(covariance, size)) return undefined;
      const scale = scaleGiven(covariance);
      const mu = multiplyLower(scale, point.slice(0, count)).map((x, q) => x + frame.muMean[q]);
      return { theta: { mu, covariance }, logJacobian: logJacobian + logDiagonal(scale, count) };
    },
  };
}
