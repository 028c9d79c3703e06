/** Subjects' effects given θ, on the host: for simulations, quantities and forecasts. */
import { normalQuantile } from '../../../kernels/expression/scalar.js';
import { latticePoints } from '../../numerics/quasi-random.js';
import type { Random } from '../../numerics/random.js';
import { coefficientsOf, onHost, packedSize, packTheta, tastesOf, weightsOf } from './effects.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  meanTerms,
  sharedEffects,
} from './problem.js';
import { ofClass } from './values.js';

/** From a subject's standard normals, at `at`, to its effects. The next call overwrites them. */
export type EffectsAt = (normals: Float64Array, at?: number) => Float64Array;

/** One class at one θ, for one subject at a time. */
export type ClassEffects = (theta: ChoiceTheta, c: number) => (subject: number) => EffectsAt;

/** With `weighted`, what comes out are the weights of `weightsOf`. */
export function classEffects(
  problem: ChoiceProblem,
  covariates = problem.covariates,
  weighted = false,
): ClassEffects {
  const [packed, latent] = [packedSize(problem), latentCount(problem)];
  const shared = sharedEffects(problem).length;
  const evaluate = onHost(packed + latent + shared, (values) => {
    const tastes = tastesOf(problem, values.slice(0, packed), values.slice(packed));
    const effects = [...coefficientsOf(problem, tastes), ...values.slice(packed + latent)];
    return weighted ? weightsOf(problem, effects) : effects;
  });
  const terms = meanTerms(problem);
  const fixed = Float64Array.from(problem.coefficients, ({ value = 0 }) => value);
  const out = new Float64Array(fixed.length + shared);
  return (theta, c) => {
    const inputs = new Float64Array(packed + latent + shared);
    inputs.set(
      packTheta(problem, { ...theta, beta: fixed, lower: ofClass(problem, theta.lower, c) }),
    );
    inputs.set(theta.shared ?? [], packed + latent);
    const beta = ofClass(problem, theta.beta, c);
    const effectsAt: EffectsAt = (normals, at = 0) => {
      for (let d = 0; d < latent; d++) inputs[packed + d] = normals[at + d];
      return evaluate(inputs, out);
    };
    return (subject) => {
      inputs.set(fixed);
      for (let q = 0; q < terms.length; q++) {
        const { coefficient, covariate } = terms[q];
        inputs[coefficient] +=
          beta[q] * (covariate === undefined ? 1 : covariates![covariate][subject]);
      }
      return effectsAt;
    };
  };
}

/** [sets, count, dimension]: sets of evenly spread standard normals, each with its own shift. */
export function evenNormals(
  sets: number,
  count: number,
  dimension: number,
  random: Random,
): Float64Array {
  const normals = new Float64Array(sets * count * dimension);
  const points = latticePoints(count, dimension);
  for (let at = 0; at < normals.length; at += points.length) {
    for (let d = 0; d < dimension; d++) {
      const shift = random.uniform();
      for (let i = d; i < points.length; i += dimension)
        normals[at + i] = normalQuantile((points[i] + shift) % 1 || 0.5);
    }
  }
  return normals;
}
