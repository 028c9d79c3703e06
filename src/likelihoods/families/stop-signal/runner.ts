/** A runner whose time is normal plus exponential, given that it is positive. */
import {
  abs,
  lift,
  log,
  max,
  millsRatio,
  min,
  select,
  type Condition,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import { clamp, normalDensity } from '../../../../kernels/expression/functions.js';

/** These keep every step within float32, whatever a proposal's tail throws up. */
const TINY = 1e-5;
const HUGE = 1e4;

/** factor · exp(exponent), so that a product of them takes one exp or one log. */
export interface Scaled {
  factor: Expr;
  exponent: Expr;
}

export const times = (a: Scaled, b: Scaled): Scaled => ({
  factor: a.factor.mul(b.factor),
  exponent: a.exponent.add(b.exponent),
});

export const logOf = ({ factor, exponent }: Scaled): Expr => log(max(factor, 1e-36)).add(exponent);

export interface Runner {
  mu: Expr;
  sigma: Expr;
  tau: Expr;
  impossible: Condition;
  /** Both are those of the time before truncation, for a time from 0. */
  density(time: Expr): Scaled;
  survivor(time: Expr): Scaled;
  /** The log of the chance of a positive time, by which both are to be divided. */
  logKept: Expr;
}

/**
 * With z = (t − μ)/σ, k = σ/τ and y = z − k, the density is h/τ and the survivor is Φ(−z) + h,
 * where h = exp(k²/2 − kz) Φ(y). For y < 0 that is φ(z) R(−y), with R Mills' ratio.
 */
export function runner(mean: Expr, sd: Expr, tail: Expr): Runner {
  const [mu, sigma, tau] = [
    clamp(mean, -HUGE, HUGE),
    clamp(sd, TINY, HUGE),
    clamp(tail, TINY, HUGE),
  ];
  const [precision, k] = [lift(1).div(sigma), sigma.div(tau)];
  function parts(time: Expr): { z: Expr; y: Expr; exponent: Expr } {
    const z = time.sub(mu).mul(precision);
    const lesser = min(z, k);
    return { z, y: z.sub(k), exponent: lesser.mul(lesser.mul(0.5).sub(z)) };
  }
  const scaledH = (y: Expr, height: Expr): Expr => {
    const share = height.mul(millsRatio(abs(y)));
    return select(y.less(0), share, lift(1).sub(share));
  };
  function survivor(time: Expr): Scaled {
    const { z, y, exponent } = parts(time);
    const early = z.less(0);
    const height = normalDensity(select(early, z, max(y, 0)));
    const share = height.mul(millsRatio(abs(z)));
    return {
      factor: scaledH(y, height).add(select(early, lift(1).sub(share), share)),
      exponent: select(early, 0, exponent),
    };
  }
  return {
    mu,
    sigma,
    tau,
    impossible: min(sd, tail).less(0),
    density(time) {
      const { y, exponent } = parts(time);
      return { factor: scaledH(y, normalDensity(max(y, 0))).mul(lift(1).div(tau)), exponent };
    },
    survivor,
    logKept: logOf(survivor(lift(0))),
  };
}
