/**
 * The numerics behind the published figures: the closed forms with every Φ clamped to
 * [0.001, 0.999], each factor floored at 1e-50, and no check for b < A or t < 0.
 */
import {
  abs,
  lift,
  log,
  max,
  millsRatio,
  min,
  select,
  sum,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import { clamp, normalDensity } from '../../../../kernels/expression/functions.js';
import { normalQuantile } from '../../../../kernels/expression/scalar.js';
import { densityRatio, LEAST_TIME, SQRT_2PI, type Accumulator } from './accumulator.js';

const LEAST_TAIL = 0.001;
const CLAMPED_BEYOND = -normalQuantile(LEAST_TAIL);
const LOG_FLOOR = Math.log(1e-50);
/** Under this A the forms cancel in float32, and the noise would make false modes. They are near their limit there. */
const LEAST_RANGE = 3e-4;

interface Ends {
  z1: Expr;
  z2: Expr;
  time: Expr;
  inverseRange: Expr;
}

function ends({ gap, range, drift, onset }: Accumulator, rt: Expr): Ends {
  const signed = clamp(rt.sub(onset), -1 / LEAST_TIME, 1 / LEAST_TIME);
  const time = select(abs(signed).less(LEAST_TIME), LEAST_TIME, signed);
  const rate = lift(1).div(time);
  const held = max(range, LEAST_RANGE);
  return {
    z1: gap.add(range.sub(held)).mul(rate).sub(drift),
    z2: gap.add(range).mul(rate).sub(drift),
    time,
    inverseRange: lift(1).div(held),
  };
}

/** The clamped Φ(z), as a step and a tail, so that two values near 1 can be subtracted. */
function clampedCdf(z: Expr, density: Expr): { step: Expr; tail: Expr } {
  const size = max(density.mul(millsRatio(abs(z))), LEAST_TAIL);
  return { step: select(z.less(0), 0, 1), tail: select(z.less(0), size, size.neg()) };
}

function cdfDifference({ z1, z2 }: Ends, density1: Expr, density2: Expr): Expr {
  const [first, second] = [clampedCdf(z1, density1), clampedCdf(z2, density2)];
  return second.step.sub(first.step).add(second.tail.sub(first.tail));
}

/** Where both Φ are clamped alike only φ(z₁) − φ(z₂) is left, which is scaled to stay in range. */
function logWinner({ drift }: Accumulator, span: Ends): Expr {
  const { z1, z2 } = span;
  const nearest = min(abs(z1), abs(z2));
  const flat = nearest.greater(CLAMPED_BEYOND).and(z1.mul(z2).greater(0));
  const peak = select(flat, nearest, 0);
  const [density1, density2] = [z1, z2].map((z) => densityRatio(z, peak).div(SQRT_2PI));
  const mass = select(flat, 0, cdfDifference(span, density1, density2));
  const factor = drift.mul(mass).add(density1.sub(density2)).mul(span.inverseRange);
  return log(max(factor, 0)).sub(peak.square().mul(0.5));
}

function logLoser(span: Ends): Expr {
  const { z1, z2, time, inverseRange } = span;
  const [density1, density2] = [normalDensity(z1), normalDensity(z2)];
  const { step, tail } = clampedCdf(z2, density2);
  const rest = z1.mul(cdfDifference(span, density1, density2)).add(density2.sub(density1));
  return log(max(rest.mul(time).mul(inverseRange).add(step.add(tail)), 0));
}

/** The winner comes first. */
export function paperLogDensity(accumulators: Accumulator[], rt: Expr): Expr {
  return sum(
    accumulators.map((accumulator, i) => {
      const span = ends(accumulator, rt);
      return max(i ? logLoser(span) : logWinner(accumulator, span), LOG_FLOOR);
    }),
  );
}
