/** The logit's log likelihood with its derivatives, on the host. It only ever shapes proposals. */
import type { ChoiceProblem } from '../../likelihoods/choice/problem.js';

export interface Expansion {
  /** [size] */
  gradient: Float64Array;
  /** [size, size]: minus the Hessian. */
  curvature: Float64Array;
}

export type Logit = (subject: number, weights: Float64Array, expansion?: Expansion) => number;

/** One subject's log likelihood at utility weights. Its derivatives are added to `expansion`. */
export function logitFunction({ coefficients, rivals, padded, trials }: ChoiceProblem): Logit {
  const { rows, counts, runStart } = trials;
  const size = coefficients.length;
  const width = rivals * (size + Number(padded));
  const shares = new Float64Array(rivals);
  const mean = new Float64Array(size);

  /** Adds −E d to the gradient and Cov d to the curvature, where d is 0 for the chosen one. */
  function addMoments(row: number, total: number, { gradient, curvature }: Expansion): void {
    mean.fill(0);
    for (let rival = 0, at = row * width; rival < rivals; rival++, at += size) {
      for (let i = 0; i < size; i++) {
        const term = (shares[rival] / total) * rows[at + i];
        if (term === 0) continue;
        mean[i] += term;
        for (let k = 0; k < size; k++) curvature[i * size + k] += counts[row] * term * rows[at + k];
      }
    }
    for (let i = 0; i < size; i++) {
      const term = counts[row] * mean[i];
      gradient[i] -= term;
      for (let k = 0; k < size; k++) curvature[i * size + k] -= term * mean[k];
    }
  }

  return (subject, weights, expansion) => {
    let sum = 0;
    for (let row = runStart[subject]; row < runStart[subject + 1]; row++) {
      let best = 0;
      for (let rival = 0, at = row * width; rival < rivals; rival++) {
        let utility = padded ? rows[row * width + rivals * size + rival] : 0;
        for (let k = 0; k < size; k++) utility += weights[k] * rows[at++];
        shares[rival] = utility;
        if (utility > best) best = utility;
      }
      let total = Math.exp(-best);
      for (let rival = 0; rival < rivals; rival++) {
        total += shares[rival] = Math.exp(shares[rival] - best);
      }
      sum -= counts[row] * (best + Math.log(total));
      if (expansion) addMoments(row, total, expansion);
    }
    return sum;
  };
}

export const emptyExpansion = (size: number): Expansion => ({
  gradient: new Float64Array(size),
  curvature: new Float64Array(size * size),
});
