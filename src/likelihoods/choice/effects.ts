/** From θ and a subject's standard normals to the subject's coefficients, traced once. */
import { exp, lift, sum, trace, type Expr } from '../../../kernels/expression/expr.js';
import { clamp } from '../../../kernels/expression/functions.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import { latentCount, type ChoiceProblem, type ChoiceTheta } from './problem.js';

/** Keeps λ and 1/λ inside float32. A ζ under 7.7 never reaches the upper bound, whatever τ. */
export const LOG_SCALE_LIMIT = 30;

/** The first column of a row of θ's Cholesky factor that may not be zero. */
export const firstColumn = (problem: ChoiceProblem, row: number): number => (problem.df ? 0 : row);

/** β, the entries of the Cholesky factor that may not be zero, τ and γ. */
export function packTheta(problem: ChoiceProblem, theta: ChoiceTheta): Float64Array {
  const size = problem.sdScales.length;
  const packed = [...theta.beta];
  for (let i = 0; i < size; i++) {
    for (let k = firstColumn(problem, i); k <= i; k++) packed.push(theta.lower[i * size + k]);
  }
  return Float64Array.of(...packed, theta.tau, theta.gamma);
}

export function packedSize(problem: ChoiceProblem): number {
  const size = problem.sdScales.length;
  return problem.coefficients.length + (problem.df ? (size * (size + 1)) / 2 : size) + 2;
}

/**
 * A subject's tastes before scaling, then log λ. A scaled normal coefficient is
 * λβ + γη + (1 − γ)λη = λ · taste, so its taste is β + (1 − γ + γ/λ) η. Any other is β + η.
 */
export function tastesOf(problem: ChoiceProblem, packed: Expr[], normals: Expr[]): Expr[] {
  const size = problem.sdScales.length;
  const tau = packed[packed.length - 2];
  const gamma = problem.gamma === undefined ? packed[packed.length - 1] : lift(problem.gamma);
  const logScale =
    problem.tau === 0
      ? lift(0)
      : clamp(tau.mul(normals[size].sub(tau.mul(0.5))), -LOG_SCALE_LIMIT, LOG_SCALE_LIMIT);
  const stretch = problem.gamma === 0 ? 1 : gamma.mul(exp(logScale.neg())).add(lift(1).sub(gamma));
  let at = problem.coefficients.length;
  const tastes = problem.coefficients.map(({ distribution, scaled }, k) => {
    if (k >= size) return packed[k];
    const eta = sum(normals.slice(firstColumn(problem, k), k + 1).map((z) => z.mul(packed[at++])));
    return packed[k].add(scaled && distribution === 'normal' ? eta.mul(stretch) : eta);
  });
  return [...tastes, logScale];
}

export function coefficientsOf(problem: ChoiceProblem, tastes: Expr[]): Expr[] {
  const logScale = tastes[tastes.length - 1];
  return problem.coefficients.map(({ distribution, scaled }, k) => {
    if (distribution === 'normal') return scaled ? tastes[k].mul(exp(logScale)) : tastes[k];
    const logSize = scaled ? tastes[k].add(logScale) : tastes[k];
    const size = exp(clamp(logSize, -2 * LOG_SCALE_LIMIT, LOG_SCALE_LIMIT));
    return distribution === 'lognormal' ? size : size.neg();
  });
}

/** The weights of the attributes in utility. In willingness-to-pay space they are −β_price w. */
export function weightsOf({ price }: ChoiceProblem, coefficients: Expr[]): Expr[] {
  if (price === undefined) return coefficients;
  return coefficients.map((value, k) =>
    k === price ? value : value.mul(coefficients[price]).neg(),
  );
}

/** A traced map as a float64 function. */
export function onHost(
  inputs: number,
  build: (values: Expr[]) => Expr[],
): (values: ArrayLike<number>, out?: Float64Array) => Float64Array {
  const graph = trace({ value: inputs }, ({ value }) => build(value));
  const evaluate = evaluator(graph);
  return (value, out = new Float64Array(graph.outputs.length)) => {
    evaluate({ value }, out);
    return out;
  };
}

/** Gives a subject's coefficients from the packed θ followed by the subject's standard normals. */
export function coefficientFunction(problem: ChoiceProblem): ReturnType<typeof onHost> {
  const size = packedSize(problem);
  return onHost(size + latentCount(problem), (values) =>
    coefficientsOf(problem, tastesOf(problem, values.slice(0, size), values.slice(size))),
  );
}
