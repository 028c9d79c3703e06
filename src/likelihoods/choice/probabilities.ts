/** The probability of every option of a task, in float64: for simulations and forecasts. */
import { LEAST_LAMBDA } from './density.js';
import type { Specification } from './specification.js';

/**
 * `weights` are those of `weightsOf`. `options` are the ones still on offer, and `sign` multiplies
 * utility. The array that comes back holds a probability for each, and the next call overwrites it.
 */
export type Probabilities = (
  weights: Float64Array,
  task: number,
  options: number[],
  sign?: number,
) => Float64Array;

/**
 * P(i) = P(i | its nest m) P(m), where P(i | m) ∝ exp(V_i / λ_m) and P(m) ∝ (Σ exp(V_i / λ_m))^λ_m.
 * The alternatives that stand alone are as one last nest with λ = 1.
 */
export function probabilityFunction({
  offers,
  listed,
  scale,
  nests,
  nestOf,
}: Specification): Probabilities {
  const size = listed.length;
  const count = nests.length + 1;
  const optionNest = offers.optionAlternative.map((alternative) => nestOf[alternative]);
  const attributes = new Float64Array(optionNest.length * size);
  listed.forEach(({ values }, k) =>
    values.forEach((x, option) => (attributes[option * size + k] = x)),
  );
  const out = new Float64Array(offers.alternatives.length);
  const [lambdas, tops, sums, odds] = [0, 1, 2, 3].map(() => new Float64Array(count));
  return (weights, task, options, sign = 1) => {
    let factor = sign;
    for (let q = 0; q < scale.length; q++)
      factor *= Math.exp(weights[size + nests.length + q] * scale[q].values[task]);
    for (let m = 0; m < count; m++) {
      lambdas[m] = m < nests.length ? Math.max(weights[size + m], LEAST_LAMBDA) : 1;
      tops[m] = -Infinity;
      sums[m] = 0;
    }
    let top = -Infinity;
    for (let i = 0; i < options.length; i++) {
      let utility = 0;
      for (let k = 0, at = options[i] * size; k < size; k++)
        utility += weights[k] * attributes[at + k];
      out[i] = utility *= factor;
      const m = optionNest[options[i]];
      if (utility > tops[m]) tops[m] = utility;
      if (utility > top) top = utility;
    }
    for (let i = 0; i < options.length; i++) {
      const m = optionNest[options[i]];
      sums[m] += out[i] = Math.exp((out[i] - tops[m]) / lambdas[m]);
    }
    let total = 0;
    for (let m = 0; m < count; m++) {
      total += odds[m] =
        count === 1 ? 1 : sums[m] && Math.exp(tops[m] - top) * sums[m] ** lambdas[m];
    }
    for (let i = 0; i < options.length; i++) {
      const m = optionNest[options[i]];
      out[i] *= odds[m] / (total * sums[m]);
    }
    return out;
  };
}
