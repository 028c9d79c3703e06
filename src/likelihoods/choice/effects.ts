/** From θ and a subject's standard normals to the subject's coefficients, traced once. */
import {
  abs,
  exp,
  lift,
  max,
  select,
  sqrt,
  sum,
  trace,
  type Expr,
} from '../../../kernels/expression/expr.js';
import { clamp, normalCdf } from '../../../kernels/expression/functions.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  type Coefficient,
  isBounded,
  isLogNormal,
} from './problem.js';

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

/** A standard normal as a uniform or a triangular variate on (−1, 1). */
export function boundedVariate({ distribution }: Coefficient, normal: Expr): Expr {
  // Further out, the root of the tail would have no finite derivative in float32.
  const z = clamp(normal, -8, 8);
  if (distribution === 'uniform') return normalCdf(z).mul(2).sub(1);
  const size = lift(1).sub(sqrt(normalCdf(abs(z).neg()).mul(2)));
  return select(z.less(0), size.neg(), size);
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
  const tastes = problem.coefficients.map((coefficient, k) => {
    const { distribution, scaled } = coefficient;
    if (k >= size) return packed[k];
    if (isBounded(coefficient))
      return packed[k].add(boundedVariate(coefficient, normals[k]).mul(packed[at++]));
    const eta = sum(normals.slice(firstColumn(problem, k), k + 1).map((z) => z.mul(packed[at++])));
    return packed[k].add(scaled && distribution === 'normal' ? eta.mul(stretch) : eta);
  });
  return [...tastes, logScale];
}

export function coefficientsOf(problem: ChoiceProblem, tastes: Expr[]): Expr[] {
  const logScale = tastes[tastes.length - 1];
  return problem.coefficients.map(({ distribution, scaled }, k) => {
    if (!isLogNormal({ distribution })) {
      const taste = distribution === 'censored' ? max(tastes[k], 0) : tastes[k];
      return scaled ? taste.mul(exp(logScale)) : taste;
    }
    const logSize = scaled ? tastes[k].add(logScale) : tastes[k];
    const size = exp(clamp(logSize, -2 * LOG_SCALE_LIMIT, LOG_SCALE_LIMIT));
    return distribution === 'lognormal' ? size : size.neg();
  });
}

/**
 * The effects, with each coefficient replaced by its attribute's weight in utility. In
 * willingness-to-pay space that is −β_price w.
 */
export function weightsOf({ price, coefficients }: ChoiceProblem, effects: Expr[]): Expr[] {
  return effects.map((value, k) =>
    price === undefined || k === price || k >= coefficients.length || coefficients[k].component
      ? value
      : value.mul(effects[price]).neg(),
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
