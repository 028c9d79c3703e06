/**
 * Where the scale λ varies, the data fix λβ for a typical subject, whose λ is near exp(−τ²/2). So β and σ
 * grow with τ along a curved ridge. Held at that λ they hardly move, and the model is a GMNL again.
 */
import { exp, type Expr, lift, log, sqrt } from '../../../kernels/expression/expr.js';
import { type ChoiceProblem, isLogNormal } from '../../likelihoods/choice/problem.js';

export interface TypicalScale {
  /** Of the typical λ. */
  logScale: Expr;
  /** What γ becomes. */
  gamma: Expr;
  /** [coefficients]: the logs of what its β and its σ are multiplied by, and what is added to its β. */
  coefficients: { logFactor: Expr; logSpread: Expr; shift: Expr }[];
}

export function typicalScale(problem: ChoiceProblem, tau: Expr, gamma: Expr): TypicalScale {
  const zero = lift(0);
  const halfSquare = typeof problem.tau === 'number' ? zero : tau.square().div(2);
  // It levels off at −3, so that the prior's far tail does not overflow.
  const logScale = halfSquare.neg().div(sqrt(halfSquare.div(3).square().add(1)));
  const spread = gamma.add(lift(1).sub(gamma).mul(exp(logScale)));
  return {
    logScale,
    gamma: gamma.div(spread),
    coefficients: problem.coefficients.map(({ scaled, distribution }) => {
      const own = scaled ? logScale : zero;
      if (isLogNormal({ distribution })) return { logFactor: zero, logSpread: zero, shift: own };
      const logSpread = scaled && distribution === 'normal' ? log(spread) : own;
      return { logFactor: own, logSpread, shift: zero };
    }),
  };
}
