import { exp, min, type Condition, type Expr } from '../../../../kernels/expression/expr.js';
import { clamp } from '../../../../kernels/expression/functions.js';

/** One accumulator, in units of its drift's standard deviation s. */
export interface Accumulator {
  /** (b − A)/s */
  gap: Expr;
  /** A/s */
  range: Expr;
  /** v/s */
  drift: Expr;
  onset: Expr;
  impossible: Condition;
}

/** With these limits a square of z fits in float32, whatever a proposal's tail throws up. */
const LARGEST_RATIO = 1e8;
const LARGEST_VALUE = 1e18;
export const LEAST_TIME = 1e-10;

export const SQRT_2PI = Math.sqrt(2 * Math.PI);

export function standardise({ A, b, B, v, s, t0 }: Record<string, Expr>): Accumulator {
  const scale = clamp(s, 1 / LARGEST_VALUE, LARGEST_VALUE);
  const ratio = (value: Expr): Expr => clamp(value.div(scale), -LARGEST_RATIO, LARGEST_RATIO);
  const gap = B ?? b.sub(min(A, LARGEST_VALUE));
  return {
    gap: ratio(gap),
    range: ratio(clamp(A, 0, LARGEST_VALUE)),
    drift: ratio(v),
    onset: t0,
    impossible: gap.less(0).or(A.less(0)).or(s.less(0)),
  };
}

/** φ(z)/φ(peak). The product is exactly 0 at z = ±peak, as a difference of squares may not be. */
export const densityRatio = (z: Expr, peak: Expr): Expr =>
  exp(peak.sub(z).mul(peak.add(z)).mul(0.5));
