/**
 * Where the scale λ varies, the data fix λβ for a typical subject, whose λ is near exp(−τ²/2). So β and σ
 * grow with τ along a curved ridge. Coordinates that hold them at that λ make the ridge straight.
 */
import { exp, type Expr, lift, log, sqrt, sum, trace } from '../../../kernels/expression/expr.js';
import { normalCdf } from '../../../kernels/expression/functions.js';
import { inline } from '../../../kernels/expression/lower.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import { type ChoiceProblem, isLogNormal, meanTerms } from '../../likelihoods/choice/problem.js';
import type { Population } from '../hierarchy.js';
import type { Positions } from './coordinates.js';

/** To the typical coordinates if `sign` is 1, and back if it is −1. Neither moves τ or γ. */
function rescale(
  problem: ChoiceProblem,
  positions: Positions,
  theta: Expr[],
  sign: number,
): { moved: Expr[]; logJacobian: Expr } {
  const halfSquare = exp(theta[positions.tauAt].mul(2)).div(2);
  // It levels off at −3, so that the prior's far tail does not overflow.
  const logScale = halfSquare.neg().div(sqrt(halfSquare.div(3).square().add(1)));
  const gamma =
    problem.gamma === undefined ? normalCdf(theta[positions.gammaAt]) : lift(problem.gamma);
  const logSpread = log(gamma.add(lift(1).sub(gamma).mul(exp(logScale))));
  const moved = [...theta];
  const stretched = new Set<number>();
  positions.beta.forEach((own, c) => {
    meanTerms(problem).forEach(({ coefficient: k, covariate }, q) => {
      const coefficient = problem.coefficients[k];
      if (!coefficient.scaled) return;
      if (isLogNormal(coefficient) && covariate === undefined)
        moved[own[q]] = theta[own[q]].add(logScale.mul(sign));
      if (coefficient.distribution !== 'normal') return;
      moved[own[q]] = theta[own[q]].mul(exp(logScale.mul(sign)));
      stretched.add(own[q]);
      const sdAt = positions.covarianceAt[c] + k;
      if (k < problem.sdScales.length) moved[sdAt] = theta[sdAt].add(logSpread.mul(sign));
    });
  });
  return { moved, logJacobian: logScale.mul(sign * stretched.size) };
}

export function atTypicalScale(
  problem: ChoiceProblem,
  positions: Positions,
  plain: Population,
): Population {
  if (typeof problem.tau === 'number') return plain;
  const { inputs } = plain.graph;
  const [toTypical, toPlain] = [1, -1].map((sign) => {
    const evaluate = evaluator(
      trace(inputs, ({ theta }) => rescale(problem, positions, theta, sign).moved),
    );
    return (theta: Float64Array): Float64Array => {
      const moved = new Float64Array(theta.length);
      evaluate({ theta }, moved);
      return moved;
    };
  });
  return {
    ...plain,
    graph: trace(inputs, ({ theta }) => {
      const { moved, logJacobian } = rescale(problem, positions, theta, -1);
      const [logPrior, ...terms] = inline(plain.graph, { theta: moved });
      return [sum([logPrior, logJacobian]), ...terms];
    }),
    start: toTypical(plain.start),
    toValues: (theta) => plain.toValues(toPlain(theta)),
    fromValues: (values) => toTypical(plain.fromValues(values)),
  };
}
