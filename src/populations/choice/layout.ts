/**
 * Where each part of a choice model lies in a subject's w, and the map from w to its effects.
 *
 * First come the entries that vary: β + η for each random coefficient, or the standard normal behind
 * a bounded one, and log λ if the scale varies. The shared entries follow. All are at the typical scale.
 */
import { exp, type Expr, lift, trace } from '../../../kernels/expression/expr.js';
import { clamp, normalCdf } from '../../../kernels/expression/functions.js';
import type { Graph } from '../../../kernels/expression/graph.js';
import {
  boundedVariate,
  coefficientsOf,
  LOG_SCALE_LIMIT,
} from '../../likelihoods/choice/effects.js';
import { type ChoiceProblem, isBounded, sharedEffects } from '../../likelihoods/choice/problem.js';

export interface Layout {
  varying: number;
  size: number;
  /** [coefficients]: the shared entries that hold its β and its σ, where the link needs them. */
  coefficients: { beta?: number; sd?: number }[];
  /** Only where some η is scaled in part. */
  gamma?: number;
  /** Φ⁻¹ of each nest's λ, and then the contrasts of `scale`. */
  shared: number[];
}

export function layoutOf(problem: ChoiceProblem): Layout {
  const random = problem.sdScales.length;
  const varying = random + Number(problem.tau !== 0);
  let size = varying;
  const stretched = problem.coefficients.map(
    ({ scaled, distribution }, k) =>
      k < random && problem.gamma !== 0 && scaled && distribution === 'normal',
  );
  const coefficients = problem.coefficients.map((coefficient, k) => {
    if (k < random && isBounded(coefficient)) return { beta: size++, sd: size++ };
    const moves =
      coefficient.value === undefined || (coefficient.scaled && typeof problem.tau !== 'number');
    return stretched[k] || (k >= random && moves) ? { beta: size++ } : {};
  });
  const gamma = stretched.includes(true) ? size++ : undefined;
  const shared = sharedEffects(problem).map(() => size++);
  return { varying, size, coefficients, gamma, shared };
}

export function traceLink(problem: ChoiceProblem, layout: Layout): Graph<'w'> {
  const random = problem.sdScales.length;
  return trace({ w: layout.size }, ({ w }) => {
    const logScale =
      layout.varying > random ? clamp(w[random], -LOG_SCALE_LIMIT, LOG_SCALE_LIMIT) : lift(0);
    const tastes = problem.coefficients.map((coefficient, k): Expr => {
      const { beta, sd } = layout.coefficients[k];
      if (beta === undefined) return k < random ? w[k] : lift(coefficient.value!);
      if (k >= random) return w[beta];
      if (sd !== undefined) return w[beta].add(w[sd].mul(boundedVariate(coefficient, w[k])));
      // λβ + γη + (1 − γ)λη is λ times β + η + γ (1/λ − 1) η.
      return w[k].add(w[layout.gamma!].mul(exp(logScale.neg()).sub(1)).mul(w[k].sub(w[beta])));
    });
    const shared = layout.shared.map((at, i) => (problem.nests?.[i] ? normalCdf(w[at]) : w[at]));
    return [...coefficientsOf(problem, [...tastes, logScale]), ...shared];
  });
}
