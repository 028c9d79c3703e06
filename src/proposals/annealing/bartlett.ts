/**
 * Coordinates of θ in which gradients are cheap. In a frame A, Σ⁻¹ = Aᵀ B Bᵀ A with B lower
 * triangular, whose entries are nearly normal under an inverse Wishart (Bartlett's decomposition).
 * The coordinates are log B_kk and B_ik / B_kk^POWER, and means that are whitened by B as far as the
 * data let Σ decide their spread.
 */
import { precisionOf } from '../../populations/normal/gibbs.js';
import { putBlock, takeBlock, type Theta } from '../../populations/normal/prior.js';
import type { Structure } from '../../populations/normal/structure.js';
import { eigen } from '../../numerics/eigen.js';
import {
  congruent,
  invertLower,
  logDiagonal,
  multiply,
  product,
  ridgedCholesky,
  sandwich,
  solveLower,
  solveTransposed,
  transpose,
} from '../../numerics/linear.js';
import { spread } from '../../numerics/select.js';
import { centreOf } from '../charts/fit.js';
import { LOG_RANGE } from '../charts/matrix-log.js';
import { fitNecks, type Necks, openNecks } from './necks.js';
import { determinantPower, type Natural, type Surrogate } from './surrogate.js';

export interface Frame {
  /** [coefficients] */
  centre: Float64Array;
  /** [effects, effects]: A, which makes a typical Σ the identity, and its inverse. */
  forward: Float64Array;
  backward: Float64Array;
  /** [effects]: on each axis, the part of the spread between subjects that is not noise. */
  signals: Float64Array;
  necks: Necks;
}

/**
 * Between 0, which suits effects that the data pin down, and 1, which suits those they do not. Stored
 * proposals are in these coordinates, so a change to this or to the necks' map needs a new format.
 */
const POWER = 0.6;

/** The axes are those of the `noise` in the effects against a typical Σ, the noisiest first. */
export function frameOf(
  structure: Structure,
  { centre, noise }: { centre: Float64Array; noise: Float64Array },
  thetas: Theta[],
): Frame {
  const { prior, effects: size } = structure;
  const necks = fitNecks(thetas, size);
  const { drawIn } = openNecks(structure, necks);
  const unit = centreOf(
    spread(thetas, 100).map(({ mu, covariance }) => ({
      mu,
      covariance: precisionOf(drawIn(precisionOf(covariance, size)), size),
    })),
    size,
  ).covariance;
  const [forward, backward] = [0, 0].map(() => new Float64Array(size * size));
  const signals = new Float64Array(size);
  for (const block of prior.blocks) {
    const { length } = block;
    const lower = ridgedCholesky(takeBlock(unit, size, block), length);
    const inverse = invertLower(lower, length);
    const { values, vectors } = eigen(
      sandwich(inverse, takeBlock(noise, size, block), length),
      length,
    );
    const order = [...values.keys()].sort((a, b) => values[b] - values[a]);
    const turn = Float64Array.from(
      order.flatMap((k) => [...vectors.subarray(k * length, (k + 1) * length)]),
    );
    putBlock(forward, size, block, product(turn, inverse, length));
    putBlock(backward, size, block, product(lower, transpose(turn, length), length));
    order.forEach((k, i) => (signals[block[i]] = 1 / (1 + Math.max(0, values[k]) / 2)));
  }
  return { centre, forward, backward, signals, necks };
}

export interface Bartlett {
  dimension: number;
  fromTheta(theta: Theta): Float64Array;
  /** With the surrogate's log density in θ itself, and so without the Jacobian. */
  toTheta(x: Float64Array): { theta: Theta; logDensity: number };
  /** The surrogate's log density in the coordinates, and its gradient. NaN out of range. */
  logDensity(x: Float64Array, gradient: Float64Array): number;
}

/** For each covariate that every effect has, its coefficients in the order of the effects. */
function wholeSets({ prior, columns: covariates, columnOf }: Structure): number[][] {
  return covariates
    .map((_, c) =>
      prior.effects.map((_, d) =>
        prior.coefficients.findIndex(({ effect }, q) => effect === d && columnOf[q] === c),
      ),
    )
    .filter((set) => !set.includes(-1));
}

export function openBartlett(structure: Structure, frame: Frame, surrogate: Surrogate): Bartlett {
  const { prior, pairs, effects: size } = structure;
  const { centre, forward, backward, signals } = frame;
  const count = centre.length;
  const sets = wholeSets(structure);
  const necks = openNecks(structure, frame.necks);
  const [rows, columns] = [0, 1].map((side) => Int32Array.from(pairs, (pair) => pair[side]));
  const diagonalAt = Int32Array.from(signals, (_, k) =>
    pairs.findIndex(([d, e]) => d === k && e === k),
  );
  const [forwardT, backwardT] = [forward, backward].map((matrix) => transpose(matrix, size));

  // The powers of B_kk in |Σ⁻¹| and in the Jacobian, and the Jacobian's constant.
  const [densityPowers, jacobianPowers] = [0, 0].map(() => new Float64Array(size));
  const logFrame = (block: number[]): number => {
    const own = takeBlock(backward, size, block);
    const { length } = block;
    return logDiagonal(
      ridgedCholesky(product(own, transpose(own, length), length), length),
      length,
    );
  };
  let logConstant = size * Math.LN2;
  for (const block of prior.blocks) {
    const { length } = block;
    logConstant += (length + 1 + sets.length) * logFrame(block);
    block.forEach((k, i) => {
      densityPowers[k] = 2 * determinantPower(structure, length);
      jacobianPowers[k] = (1 + POWER) * (length - 1 - i) - 2 * length;
    });
  }

  const [factor, whitener, root, bent, pulled] = Array.from(
    { length: 5 },
    () => new Float64Array(size * size),
  );
  const [stretches, one, other] = [0, 0, 0].map(() => new Float64Array(size));
  const means = sets.map(() => new Float64Array(size));
  const [at, slopes] = [0, 0].map((): Natural => ({
    mu: new Float64Array(count),
    precision: new Float64Array(size * size),
  }));

  function setWhitener(): void {
    for (let p = 0; p < rows.length; p++) {
      const share = signals[rows[p]] * signals[columns[p]];
      const entry = rows[p] * size + columns[p];
      whitener[entry] = share * factor[entry] + (rows[p] === columns[p] ? 1 - share : 0);
    }
  }

  /** Sets `at` and `slopes` from the coordinates. Returns the surrogate, and log |∂θ / ∂x|. */
  function locate(x: Float64Array): { logDensity: number; logJacobian: number } {
    let logDensity = 0;
    let logJacobian = logConstant;
    for (let k = 0; k < size; k++) {
      const log = x[count + diagonalAt[k]];
      logJacobian += Math.abs(log) < LOG_RANGE / 2 ? jacobianPowers[k] * log : NaN;
      logDensity += densityPowers[k] * log;
      factor[k * size + k] = Math.exp(log);
      stretches[k] = Math.exp(POWER * log);
    }
    for (let p = 0; p < rows.length; p++) {
      if (rows[p] !== columns[p])
        factor[rows[p] * size + columns[p]] = x[count + p] * stretches[columns[p]];
    }
    for (let d = 0, row = 0; d < size; d++, row += size) {
      for (let k = 0; k < size; k++) {
        let sum = 0;
        for (let i = k; i < size; i++) sum += forwardT[row + i] * factor[i * size + k];
        root[row + k] = sum;
      }
      for (let e = 0; e <= d; e++) {
        let sum = 0;
        for (let k = 0; k < size; k++) sum += root[row + k] * root[e * size + k];
        at.precision[row + e] = at.precision[e * size + d] = sum;
      }
    }
    setWhitener();
    for (let q = 0; q < count; q++) at.mu[q] = centre[q] + x[q];
    sets.forEach((set, s) => {
      for (let d = 0; d < size; d++) means[s][d] = x[set[d]];
      multiply(backward, solveTransposed(whitener, means[s]), one);
      for (let d = 0; d < size; d++) at.mu[set[d]] = centre[set[d]] + one[d];
    });
    const parts = necks.letOut(at.precision);
    parts.logDensity += logDensity + surrogate(at, slopes);
    parts.logJacobian += logJacobian - sets.length * logDiagonal(whitener, size);
    return parts;
  }

  /** From the slopes along μ and Σ⁻¹ to those along the coordinates, Jacobian included. */
  function pullBack(gradient: Float64Array): void {
    gradient.set(slopes.mu);
    pulled.fill(0);
    sets.forEach((set, s) => {
      for (let d = 0; d < size; d++) one[d] = slopes.mu[set[d]];
      solveLower(whitener, multiply(backwardT, one, other));
      for (let i = 0; i < size; i++) {
        gradient[set[i]] = other[i];
        pulled[i * size + i] += 1 / whitener[i * size + i];
        for (let k = 0; k <= i; k++) pulled[i * size + k] += means[s][i] * other[k];
      }
    });
    necks.pullBack(at.precision, slopes.precision);
    product(slopes.precision, root, size, bent);
    for (let k = 0; k < size; k++)
      gradient[count + diagonalAt[k]] = densityPowers[k] + jacobianPowers[k];
    for (let p = 0; p < rows.length; p++) {
      const i = rows[p];
      const k = columns[p];
      let slope = -signals[i] * signals[k] * pulled[i * size + k];
      for (let d = 0; d < size; d++) slope += 2 * forward[i * size + d] * bent[d * size + k];
      gradient[count + diagonalAt[k]] += (i === k ? 1 : POWER) * slope * factor[i * size + k];
      if (i !== k) gradient[count + p] = slope * stretches[k];
    }
  }

  return {
    dimension: count + pairs.length,
    fromTheta({ mu, covariance }) {
      const x = new Float64Array(count + pairs.length);
      const precision = necks.drawIn(precisionOf(covariance, size));
      factor.set(ridgedCholesky(congruent(backwardT, precision, size), size));
      pairs.forEach(([i, k], p) => {
        const diagonal = factor[k * size + k];
        x[count + p] = i === k ? Math.log(diagonal) : factor[i * size + k] / diagonal ** POWER;
      });
      setWhitener();
      for (let q = 0; q < count; q++) x[q] = mu[q] - centre[q];
      for (const set of sets) {
        const turned = multiply(
          forward,
          Float64Array.from(set, (q) => x[q]),
        );
        multiply(transpose(whitener, size), turned).forEach((value, d) => (x[set[d]] = value));
      }
      return x;
    },
    toTheta(x) {
      const { logDensity, logJacobian } = locate(x);
      const half = product(backward, transpose(invertLower(factor, size), size), size).map(
        (value, i) => value / necks.scales[Math.floor(i / size)],
      );
      return {
        theta: { mu: at.mu.slice(), covariance: product(half, transpose(half, size), size) },
        logDensity: Number.isNaN(logJacobian) ? NaN : logDensity,
      };
    },
    logDensity(x, gradient) {
      const { logDensity, logJacobian } = locate(x);
      pullBack(gradient);
      return logDensity + logJacobian;
    },
  };
}
