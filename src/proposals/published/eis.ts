/**
 * Efficient importance sampling (Richard and Zhang, 2007) with a normal density: the log integrand
 * is regressed on a quadratic at draws from the current density, and the fit is the next density.
 * The draws are common random numbers in whitened form, so one least-squares solution serves every
 * integrand and every iteration.
 */
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { cholesky, solveLower, solveTransposed } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';

/** N(mean, (L Lᵀ)⁻¹). A whitened e stands for the value mean + L⁻ᵀ e. */
export interface Normal {
  mean: Float64Array;
  precisionLower: Float64Array;
}

export interface EisDesign {
  /** Antithetic draws, three for each term of the quadratic. */
  whitened: Float64Array[];
  /** The next density, from the log integrand at those draws; or the current one if the fit has no maximum. */
  step(current: Normal, logIntegrand: Float64Array): Normal;
}

/** A fitted maximum this many standard deviations away is an artefact. */
const FARTHEST = 100;

export function eisDesign(size: number, random: Random): EisDesign {
  // The terms are 1, each e_i, and −e_i e_k for k < i or −e_i²/2, whose coefficients are a precision's entries.
  const terms = 1 + size + (size * (size + 1)) / 2;
  const whitened = Array.from({ length: 4 * Math.ceil((3 * terms) / 8) }, () =>
    random.normals(size),
  ).flatMap((e) => [e, e.map((value) => -value)]);
  const rows = whitened.map((e) => {
    const row = [1, ...e];
    for (let i = 0; i < size; i++) {
      for (let k = 0; k <= i; k++) row.push((-e[i] * e[k]) / (k < i ? 1 : 2));
    }
    return row;
  });
  // The rows of X (XᵀX)⁻¹: what each draw's value adds to the fit.
  const transposed = new Matrix(rows).transpose();
  const gram = new CholeskyDecomposition(transposed.mmul(new Matrix(rows)));
  const influences = gram
    .solve(transposed)
    .transpose()
    .to2DArray()
    .map((row) => Float64Array.from(row));
  const fit = new Float64Array(terms);
  const precision = new Float64Array(size * size);
  const lower = new Float64Array(size * size);

  const step: EisDesign['step'] = (current, logIntegrand) => {
    fit.fill(0);
    for (let n = 0; n < influences.length; n++) {
      const [influence, value] = [influences[n], logIntegrand[n]];
      for (let a = 0; a < terms; a++) fit[a] += influence[a] * value;
    }
    for (let i = 0, at = 1 + size; i < size; i++) {
      for (let k = 0; k <= i; k++) precision[i * size + k] = fit[at++];
    }
    if (!cholesky(precision, size, lower)) return current;
    const mean = solveTransposed(lower, solveLower(lower, fit.slice(1, 1 + size)));
    if (!mean.every((value) => Math.abs(value) < FARTHEST)) return current;
    solveTransposed(current.precisionLower, mean);
    const precisionLower = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      mean[i] += current.mean[i];
      for (let k = 0; k <= i; k++) {
        for (let m = k; m <= i; m++) {
          precisionLower[i * size + k] +=
            current.precisionLower[i * size + m] * lower[m * size + k];
        }
      }
    }
    return { mean, precisionLower };
  };
  return { whitened, step };
}
