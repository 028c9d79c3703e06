/**
 * An effect that the data hardly identify can have a variance near 0, so log Σ⁻¹_dd has a long upper
 * tail: the neck of a funnel. This map draws that tail in, and leaves the partial correlations as they
 * are. From ℓ, the log of a diagonal entry past the neck's mouth, it goes to ℓ + γ max(ℓ, 0)³.
 */
import { precisionOf } from '../../populations/normal/gibbs.js';
import type { Theta } from '../../populations/normal/prior.js';
import type { Structure } from '../../populations/normal/structure.js';
import { concatenate, moments } from '../../numerics/linear.js';
import { LOG_RANGE } from '../charts/matrix-log.js';
import { determinantPower } from './surrogate.js';

export interface Necks {
  /** [effects]: the log Σ⁻¹_dd at which each neck begins, and each γ. */
  mouths: Float64Array;
  strengths: Float64Array;
}

/** A diagonal entry whose log has no more than this sd is in no funnel. */
const PLAIN_SD = 0.4;
const MOST_STRENGTH = 0.6;

export function fitNecks(thetas: Theta[], size: number): Necks {
  const logs = thetas.map(({ covariance }) =>
    precisionOf(covariance, size)
      .filter((_, i) => i % (size + 1) === 0)
      .map(Math.log),
  );
  const { mean, covariance } = moments(concatenate(logs), size);
  const sds = mean.map((_, d) => Math.sqrt(covariance[d * size + d]));
  return {
    mouths: mean.map((value, d) => value - sds[d]),
    strengths: sds.map((sd) => Math.max(0, Math.min(MOST_STRENGTH, sd - PLAIN_SD))),
  };
}

export interface NeckMap {
  /** Draws Σ⁻¹ in, in place. */
  drawIn(precision: Float64Array): Float64Array;
  /**
   * Lets it out, in place. Returns what that adds to the surrogate's power of |Σ⁻¹|, and to the log
   * Jacobian of Σ. NaN out of range.
   */
  letOut(precision: Float64Array): { logDensity: number; logJacobian: number };
  /** After `letOut`: turns slopes along its result into slopes along its input, with both those terms. */
  pullBack(precision: Float64Array, slopes: Float64Array): void;
  /** [effects]: by how much `letOut` multiplied each row and column. */
  scales: Float64Array;
}

export function openNecks(structure: Structure, { mouths, strengths }: Necks): NeckMap {
  const size = structure.effects;
  const [scales, depths, densityPowers, jacobianPowers] = Array.from(
    { length: 4 },
    () => new Float64Array(size),
  );
  for (const block of structure.prior.blocks) {
    for (const d of block) {
      densityPowers[d] = determinantPower(structure, block.length);
      jacobianPowers[d] = -(block.length + 1) / 2;
    }
  }

  function rescale(matrix: Float64Array): Float64Array {
    for (let d = 0; d < size; d++) {
      for (let k = 0; k < size; k++) matrix[d * size + k] *= scales[d] * scales[k];
    }
    return matrix;
  }

  return {
    scales,
    drawIn(precision) {
      strengths.forEach((strength, d) => {
        const depth = Math.max(0, Math.log(precision[d * size + d]) - mouths[d]);
        // The real root of the cubic.
        const root = Math.sqrt(3 * strength);
        const inner = strength ? (2 / root) * Math.sinh(Math.asinh(1.5 * root * depth) / 3) : depth;
        scales[d] = Math.exp((inner - depth) / 2);
      });
      return rescale(precision);
    },
    letOut(precision) {
      let logDensity = 0;
      let logJacobian = 0;
      for (let d = 0; d < size; d++) {
        const depth = (depths[d] = Math.max(0, Math.log(precision[d * size + d]) - mouths[d]));
        const bend = strengths[d] * depth * depth;
        const gain = bend * depth < 2 * LOG_RANGE ? bend * depth : NaN;
        scales[d] = Math.exp(gain / 2);
        logDensity += densityPowers[d] * gain;
        logJacobian += jacobianPowers[d] * gain + Math.log(1 + 3 * bend);
      }
      rescale(precision);
      return { logDensity, logJacobian };
    },
    pullBack(precision, slopes) {
      for (let d = 0, row = 0; d < size; d++, row += size) {
        let along = densityPowers[d] + jacobianPowers[d];
        for (let k = 0; k < size; k++) along += slopes[row + k] * precision[row + k];
        const rate = 3 * strengths[d] * depths[d];
        const slope = rate * (depths[d] * along + 2 / (1 + rate * depths[d]));
        slopes[row + d] += slope / precision[row + d];
      }
      rescale(slopes);
    },
  };
}
