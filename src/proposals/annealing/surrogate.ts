import type { Structure } from '../../populations/normal/structure.js';
import type { Site } from '../site.js';

/** μ and Σ⁻¹, or the slopes of a function along them. */
export interface Natural {
  mu: Float64Array;
  /** [effects, effects] */
  precision: Float64Array;
}

/** Returns a log density and writes its slopes. NaN where it has none. */
export type Surrogate = (at: Natural, slopes: Natural) => number;

/** The power of |Σ⁻¹| in the block of this length, which a `Surrogate` leaves to its caller. */
export const determinantPower = ({ prior, subjects }: Structure, length: number): number =>
  (subjects + prior.df + 2 * length) / 2;

/**
 * The posterior of θ if each subject's likelihood were its site, up to a constant and the power of
 * |Σ⁻¹|. The effects integrate out: with K = (Λ + Σ⁻¹)⁻¹ and q = h − Λ μ_j, the site (h, Λ) gives
 * ½ (h + q)ᵀ μ_j + ½ qᵀ K q + ½ log |K|.
 */
export function openSurrogate({ prior, effects: size }: Structure, sites: Site[]): Surrogate {
  const { coefficients, covariates, df, scales } = prior;
  const count = coefficients.length;
  const effectOf = Int32Array.from(coefficients, ({ effect }) => effect);
  const [mean, pull, away, inverses] = [0, 0, 0, 0].map(() => new Float64Array(size));
  const [lower, upper] = [0, 0].map(() => new Float64Array(size * size));

  /** Factors Λ + Σ⁻¹ into `lower`, writes its inverse's transpose to `upper`, and returns ½ log |K|. */
  function invert(own: Float64Array, precision: Float64Array): number {
    let product = 1;
    for (let i = 0, row = 0; i < size; i++, row += size) {
      for (let k = 0, other = 0; k <= i; k++, other += size) {
        let sum = own[row + k] + precision[row + k];
        for (let m = 0; m < k; m++) sum -= lower[row + m] * lower[other + m];
        if (k < i) lower[row + k] = sum * inverses[k];
        else product *= upper[row + i] = inverses[i] = 1 / Math.sqrt(sum);
      }
      for (let k = 0, other = 0; k < i; k++, other += size) {
        let sum = 0;
        for (let m = k; m < i; m++) sum -= lower[row + m] * upper[other + m];
        upper[other + i] = sum * inverses[i];
      }
    }
    return Math.log(product);
  }

  function addSubject(j: number, { mu, precision }: Natural, slopes: Natural): number {
    const { precision: own, shift } = sites[j];
    let total = invert(own, precision);
    for (let d = 0; d < size; d++) mean[d] = 0;
    for (let q = 0; q < count; q++) mean[effectOf[q]] += covariates[j * count + q] * mu[q];
    for (let d = 0; d < size; d++) {
      let sum = shift[d];
      for (let k = 0; k < size; k++) sum -= own[d * size + k] * mean[k];
      total += 0.5 * (shift[d] + (pull[d] = sum)) * mean[d];
    }
    for (let k = 0; k < size; k++) {
      let sum = 0;
      for (let d = 0; d <= k; d++) sum += upper[d * size + k] * pull[d];
      total += 0.5 * (mean[k] = sum) * sum;
    }
    const spread = slopes.precision;
    for (let d = 0, row = 0; d < size; d++, row += size) {
      let sum = 0;
      for (let m = d; m < size; m++) sum += upper[row + m] * mean[m];
      away[d] = sum;
      for (let k = 0, other = 0; k <= d; k++, other += size) {
        let entry = sum * away[k];
        for (let m = d; m < size; m++) entry += upper[row + m] * upper[other + m];
        spread[row + k] -= 0.5 * entry;
      }
    }
    for (let q = 0; q < count; q++) {
      let sum = 0;
      for (let k = 0, row = effectOf[q] * size; k < size; k++) sum += precision[row + k] * away[k];
      slopes.mu[q] += covariates[j * count + q] * sum;
    }
    return total;
  }

  return (at, slopes) => {
    let total = 0;
    slopes.precision.fill(0);
    for (let q = 0; q < count; q++) {
      const { mean: centre, sd } = coefficients[q];
      slopes.mu[q] = (centre - at.mu[q]) / (sd * sd);
      total += 0.5 * slopes.mu[q] * (at.mu[q] - centre);
    }
    for (let j = 0; j < sites.length; j++) total += addSubject(j, at, slopes);
    for (const block of prior.blocks) {
      const shape = (df + block.length) / 2;
      for (const d of block) {
        const rate = df * at.precision[d * size + d] + 1 / scales[d] ** 2;
        total -= shape * Math.log(rate);
        slopes.precision[d * size + d] -= (shape * df) / rate;
      }
    }
    for (let d = 0; d < size; d++) {
      for (let k = 0; k < d; k++) slopes.precision[k * size + d] = slopes.precision[d * size + k];
    }
    return total;
  };
}
